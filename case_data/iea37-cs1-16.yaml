# IEA Wind Task 37, case study 1 (Baker et al., 2019).
summary: IEA37 case study 1, circle of radius 1300 m
turbines: 16
windio_system: IEA37_case_study_1_2_wind_energy_system.yaml
radius: 1300
rings: [5, 10]  # the baseline: a centre turbine and evenly spaced rings that start due east
best_published_gwh: 424.132  # by elder-plinius/V3R1T4S (2026)
