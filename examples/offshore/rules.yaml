rows:
  spacing: 1200           # m from one row to the next, at least
substation_distance: 500  # m
cables:
  clearance: 150          # m from a cable to any structure that it does not join
  most_feeders: 7
  most_at_a_turbine: 3
