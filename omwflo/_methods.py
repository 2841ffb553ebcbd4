"""The methods by name. This module imports nothing heavy, for the command line's help."""

METHODS = {
    "anneal": "AnnealDriver",
}
DEFAULT_METHOD = "anneal"
