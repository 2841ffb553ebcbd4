"""Lists what omwflo offers, one entry to a line.

The files in ``released`` are its output with a release first on ``PYTHONPATH``, less the lines
of the earlier ones.
"""

import importlib.util
import inspect
import pkgutil

import openmdao.api as om

FOREIGN = om.ExplicitComponent, om.Group, om.ScipyOptimizeDriver, tuple, Exception
MODULES = "omwflo", "omwflo.components", "omwflo.drivers", "omwflo.plots"


def arguments(name, function):
    """Each with its position, its name and its default. Those that start with _ are private."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for position, one in enumerate(parameters):
        if one.name[0] == "_" or one.name in ("self", "cls"):
            continue
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            yield f"{name}({one.kind.description})"
            continue
        if one.kind != one.KEYWORD_ONLY:
            yield f"{name}({position}: {one.name})"
        yield f"{name}({one.name})"
        if isinstance(one.default, bool | int | float | str | None):
            yield f"{name}({one.name}={one.default!r})"


def members(name, cls):
    inherited = {member for base in FOREIGN if issubclass(cls, base) for member in dir(base)}
    if issubclass(cls, om.ScipyOptimizeDriver.__base__):
        inherited = set(dir(om.ScipyOptimizeDriver))
    for member in {*dir(cls), *getattr(cls, "__dataclass_fields__", ())} - inherited:
        if member[0] != "_":
            yield f"{name}.{member}"
            if inspect.isroutine(value := getattr(cls, member, None)):
                yield from arguments(f"{name}.{member}", value)
    if hasattr(cls, "_declare_options") or hasattr(cls, "initialize"):
        instance = cls(print) if name.endswith("ExternalDriver") else cls()
        base = next(b for b in cls.__mro__ if b.__module__.startswith("openmdao"))()
        yield from (f"{name}[{key}]" for key in set(instance.options) - set(base.options))
        yield from (f"{name}.{key}" for key in vars(instance).keys() - vars(base) if key[0] != "_")


def entries():
    external = importlib.import_module("omwflo.drivers.external")
    methods = [f"{external.__name__}.{m.name}" for m in pkgutil.iter_modules(external.__path__)]
    for module in map(importlib.import_module, (*MODULES, *methods)):
        for short in getattr(module, "__all__", ()):
            name = f"{module.__name__}.{short}"
            value = getattr(module, short)
            yield name
            if callable(value) and module.__name__ not in MODULES[1:3]:
                yield from arguments(name, value)
                if inspect.isclass(value):
                    yield from members(name, value)
    for name, command in main().commands.items():
        yield from (f"omwflo {name} {flag}" for one in command.params for flag in one.opts)


def main():
    package = "_cli" if importlib.util.find_spec("omwflo._cli") else "_8_commands"
    return importlib.import_module(f"omwflo.{package}.grammar").main


if __name__ == "__main__":
    print("\n".join(sorted(set(entries()))))
