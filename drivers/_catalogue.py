"""The methods by name. This module imports nothing heavy, for the command line's help."""

from typing import NamedTuple


class Method(NamedTuple):
    driver: str
    kind: str  # as in Table 2 of Thomas et al.: discrete or continuous; gradient-based or -free


METHODS = {
    "anneal": Method("AnnealDriver", "C GF/GB"),
    "wec": Method("WECDriver", "C GB"),
    "debo": Method("DEBODriver", "D GF"),
    "gps": Method("GPSDriver", "C GF"),
    "cmaes": Method("CMAESDriver", "C GF"),
    "gagb": Method("GAGBDriver", "C GF/GB"),
    "adremog": Method("ADREMOGDriver", "D GF"),
    "pg": Method("PGDriver", "C GF"),
    "dpa": Method("DPADriver", "D GF"),
}
DEFAULT_METHOD = "anneal"
