currency: EUR
lifetime: 25
discount_rate: 0.06
turbine_cost: 32000000    # each, without its foundation and cables
operating_cost: 1000000   # each, for a year
foundation_cost: 6000000
cables: [{turbines: 3, price: 450}, {turbines: 6, price: 750}]  # for each metre
