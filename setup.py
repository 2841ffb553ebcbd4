"""Maps the top-level source folders into the one installed package, ``omwflo``."""

from setuptools import find_packages, setup

MAPPED = ["components", "drivers", "case_data"]

setup(
    packages=[
        *find_packages(include=["omwflo", "omwflo.*"]),
        *(f"omwflo.{folder}" for folder in MAPPED),
        "omwflo.drivers.external",
        "omwflo.drivers._problem",
        "omwflo.case_data.records",
    ],
    package_dir={"omwflo": "omwflo", **{f"omwflo.{folder}": folder for folder in MAPPED}},
    package_data={"": ["py.typed", "*.pyi", "*.yaml", "*.csv", "*.txt", "*.html"]},
)
