# An example for --costs. The figures are those of the IEA Wind 2200-22-MW reference plant
# (Kainz et al.), in euros of 2024. Its own files hold the cable types and their prices.
currency: EUR
lifetime: 25
discount_rate: 0.0661
turbine_cost: 89382216   # each, without its foundation and cables
operating_cost: 2744280  # each, for a year
foundation_cost:         # a monopile's steel, by the depth in metres
  depths: [16, 18, 20, 22, 24, 26, 28, 30, 32, 34, 36, 38, 40]
  costs: [3076300, 3220100, 3372400, 3533000, 3702000, 3879400, 4065200,
          4259400, 4462000, 4672900, 4892300, 5120000, 5356100]
