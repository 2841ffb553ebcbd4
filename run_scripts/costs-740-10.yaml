# Round figures that are made up for the benchmark of a free number of turbines. With them, the
# last turbines of the IEA Wind 740-10 plant do not pay for their wakes.
currency: EUR
lifetime: 25
discount_rate: 0.06
energy_price: 55         # for each MWh
turbine_cost: 19000000   # each, without its foundation and cables
operating_cost: 650000   # each, for a year
foundation_cost: 4000000
cables: [{turbines: 3, price: 210}, {turbines: 5, price: 290}, {turbines: 7, price: 410}]
