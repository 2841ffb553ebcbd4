# IEA Wind Task 37, case study 4 (Baker et al., 2021).
summary: IEA37 case study 4, Borssele III and IV, five regions
turbines: 81
windio_system: IEA37_case_study_4_wind_energy_system.yaml
region_order: [0, 1, 3, 2, 4]  # Thomas et al. number IVb before IVa; the file lists IVa first
best_published_gwh: 2913.221  # by DEBO, in Thomas et al.
# Tables 2 and 3 of Thomas et al., "A Comparison of Eight Optimization Methods Applied to a
# Wind Farm Layout Optimization Problem".
paper:
  wec: {aep_gwh: 2910.116, function_calls: 97930, turbines_per_region: [28, 12, 11, 16, 14]}
  debo: {aep_gwh: 2913.221, function_calls: 106065, turbines_per_region: [30, 10, 13, 15, 13]}
  gps: {aep_gwh: 2905.646, function_calls: 313500, turbines_per_region: [29, 11, 13, 16, 12]}
  cmaes: {aep_gwh: 2906.608, function_calls: 950000, turbines_per_region: [27, 11, 13, 17, 13]}
  gagb: {aep_gwh: 2907.541, function_calls: 1000000, turbines_per_region: [28, 12, 13, 15, 13]}
  adremog: {aep_gwh: 2909.489, function_calls: 40000, turbines_per_region: [29, 10, 12, 16, 14]}
  pg: {aep_gwh: 2907.615, function_calls: 200000, turbines_per_region: [28, 11, 13, 15, 14]}
  dpa: {aep_gwh: 2910.538, function_calls: 100000, turbines_per_region: [29, 11, 12, 16, 13]}
