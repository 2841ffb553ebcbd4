"""Every public name has a numpydoc docstring that agrees with the code."""

import inspect
from dataclasses import replace
from functools import cached_property

import numpy as np
import openmdao.api as om
import pytest
from numpydoc.docscrape import NumpyDocString
from permits import village

import omwflo
import omwflo.plots

NAMES = {name: getattr(omwflo, name) for name in omwflo.__all__}
NAMES |= {name: value for name, value in vars(omwflo.plots).items() if name.startswith("plot_")}
NAMES = {name: value for name, value in NAMES.items() if callable(value)}
CLASSES = {name: value for name, value in NAMES.items() if inspect.isclass(value)}
SYSTEMS = [
    name for name, cls in CLASSES.items() if issubclass(cls, om.ExplicitComponent | om.Group)
]


def described(function):
    sections = NumpyDocString(inspect.getdoc(function) or "")
    entries = [*sections["Parameters"], *sections["Attributes"]]
    assert sections["Summary"] != [""] and all(entry.desc for entry in entries), function
    return {name.strip(" *") for entry in entries for name in entry.name.split(",")}


def check_function(function):
    signature = inspect.signature(function)
    assert described(function) == set(signature.parameters) - {"self", "cls"}, function
    if signature.parameters.keys() - {"self"} and signature.return_annotation is not None:
        sections = NumpyDocString(inspect.getdoc(function))
        assert sections["Returns"] or sections["Yields"], function


@pytest.mark.parametrize("name", sorted(NAMES.keys() - CLASSES))
def test_a_function_describes_its_parameters(name):
    check_function(NAMES[name])


@pytest.mark.parametrize("name", [name for name in CLASSES if name not in SYSTEMS])
def test_a_class_describes_its_parameters(name):
    cls = CLASSES[name]
    assert vars(cls).get("__doc__")
    if not issubclass(cls, Exception):
        inherited = (described(base) for base in cls.__mro__ if base in CLASSES.values())
        parameters = {name for name in inspect.signature(cls).parameters if name[0] != "_"}
        assert parameters <= set().union(*inherited)


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_its_members(name):
    cls = CLASSES[name]
    theirs = {*dir(om.ExplicitComponent), *dir(om.Group), *dir(om.ScipyOptimizeDriver), *dir(tuple)}
    for member, value in vars(cls).items():
        is_alias = getattr(value, "__name__", "").startswith("_")  # kept for old programs
        if member[0] == "_" or member in theirs or is_alias:
            continue
        if isinstance(value, property | cached_property):
            assert any(vars(b).get(member).__doc__ for b in cls.__mro__ if member in vars(b)), (
                member
            )
        elif inspect.isfunction(value) or isinstance(value, classmethod):
            check_function(getattr(cls, member))


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_component_lists_its_options_inputs_and_outputs(name):
    cls, cables = CLASSES[name], [omwflo.CableType(3, 100.0)]
    prices = {"turbine_cost": 1e6, "operating_cost": 1e4, "energy_price": 50}
    prices["roads"] = omwflo.Roads([[(0, -100), (900, -100)]], 600)
    options = {
        "case": replace(village(), rules=[], substations=[(500, 500)], cable_types=cables),
        "costs": omwflo.Costs(discount_rate=0.06, lifetime=25, **prices),
        "rule": omwflo.Setback("rotor"),
        "bathymetry": (*[np.linspace(-1e3, 3e3, 4)] * 2, np.full((4, 4), 20.0)),
    }
    base = om.Group() if issubclass(cls, om.Group) else om.ExplicitComponent()
    own = set(cls().options) - set(base.options)
    assert own <= described(cls)

    system = cls(**{key: options[key] for key in own & options.keys()})
    problem = om.Problem(reports=False)
    problem.model.add_subsystem("system", system)
    problem.setup()
    inputs, outputs = inspect.getdoc(cls).split("\nInputs")[1].split("\nOutputs")
    for kind, text in ("input", inputs), ("output", outputs):
        for facts in system.get_io_metadata(kind, ["units"]).values():
            is_own = "." not in facts["prom_name"] and facts["prom_name"] != "setback"
            if is_own and "Those of" not in text:
                assert f"``{facts['prom_name']}``" in text
