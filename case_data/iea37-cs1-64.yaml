# IEA Wind Task 37, case study 1 (Baker et al., 2019).
summary: IEA37 case study 1, circle of radius 3000 m
turbines: 64
windio_system: IEA37_case_study_1_2_wind_energy_system.yaml
radius: 3000
rings: [5, 12, 18, 28]  # the baseline: a centre turbine and evenly spaced rings that start due east
best_published_gwh: 1543.800  # by elder-plinius/V3R1T4S (2026)
