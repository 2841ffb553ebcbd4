"""The methods by name. This module imports nothing heavy, for the command line's help."""

METHODS = {
    "anneal": "AnnealDriver",
    "wec": "WECDriver",
    "gagb": "GAGBDriver",
    "gps": "GPSDriver",
    "cmaes": "CMAESDriver",
    "debo": "DEBODriver",
    "adremog": "ADREMOGDriver",
    "pg": "PGDriver",
    "dpa": "DPADriver",
}
DEFAULT_METHOD = "anneal"
