# IEA Wind Task 37, case study 1 (Baker et al., 2019).
summary: IEA37 case study 1, circle of radius 2000 m
turbines: 36
windio_system: IEA37_case_study_1_2_wind_energy_system.yaml
radius: 2000
rings: [5, 12, 18]  # the baseline: a centre turbine and evenly spaced rings that start due east
best_published_gwh: 882.383  # by participant 12 of the study
