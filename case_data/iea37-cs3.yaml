# IEA Wind Task 37, case study 3 (Baker et al., 2021).
summary: IEA37 case study 3, Borssele IIIa, one concave region
turbines: 25
windio_system: IEA37_case_study_3_wind_energy_system.yaml
