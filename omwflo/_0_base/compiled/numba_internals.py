"""Every use of numba's private interface, in one place."""

from contextlib import suppress
from typing import Any

from omwflo._0_base.versions import needing_internals

with needing_internals("numba", __name__):
    from numba.core import cgutils as cgutils
    from numba.core import event as event
    from numba.core.compiler_lock import global_compiler_lock as global_compiler_lock
    from numba.core.registry import cpu_target


def new_library(name: str) -> Any:
    """For machine code that is made while the program runs."""
    with needing_internals("numba", __name__):
        return cpu_target.target_context.codegen().create_library(name)


def supported(**options: Any) -> dict[str, Any]:
    """Those that this numba knows. Without the others, kernels are only slower."""
    known = getattr(cpu_target, "options", None)
    return {name: value for name, value in options.items() if hasattr(known, name)}


def ignore_constants(compiled: Any) -> None:
    """numba would compile a function anew for each constant that is passed to it."""
    with suppress(AttributeError, ImportError):
        from numba.core.types import unliteral

        for_types = compiled.get_call_template
        compiled.get_call_template = lambda given, named: for_types(
            tuple(map(unliteral, given)), named
        )


def cache_folder(compiled: Any) -> str | None:
    """Where its machine code is kept, if that is known."""
    return getattr(getattr(compiled, "stats", None), "cache_path", None)


def lean_pipeline() -> dict[str, Any]:
    """Options of ``njit`` that skip LLVM's passes over single functions.

    The passes over the whole module repeat them. Without these names, compiling is only slower.
    """
    try:
        from numba.core.compiler import Compiler
    except ImportError:
        return {}

    class LeanCompiler(Compiler):
        def __init__(self, *arguments: Any) -> None:
            super().__init__(*arguments)
            with suppress(AttributeError):
                library = self.state.targetctx.codegen().create_library("omwflo")
                library.enable_object_caching()
                library._optimize_functions = lambda module: None  # noqa: SLF001
                self.state.library = library

    return {"pipeline_class": LeanCompiler}
