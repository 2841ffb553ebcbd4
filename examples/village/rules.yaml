setback: rotor            # no blade flies over the border
noise:
  receptors: houses.shp   # a house's own attribute `limit` overrides the limit below
  limit: 40               # dB(A)
  modes: datasheet.csv
turbulence:
  class: A
  ambient: 0.10
  standard_deviation: 0.02
flicker:
  receptors: houses.shp   # without a limit, flicker is only reported
