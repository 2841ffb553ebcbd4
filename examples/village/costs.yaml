currency: EUR
lifetime: 25
discount_rate: 0.07
energy_price: 58         # for each MWh
turbine_cost: 6500000    # each, with its foundation and cables
operating_cost: 180000   # each, for a year
