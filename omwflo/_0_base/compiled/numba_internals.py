"""Every use of numba's private interface, in one place."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np

from omwflo._0_base.cache import kept_on_disk
from omwflo._0_base.versions import needing_internals

with needing_internals("numba", __name__):
    from numba.core import cgutils as cgutils
    from numba.core import event as event
    from numba.core.compiler_lock import global_compiler_lock as global_compiler_lock
    from numba.core.registry import cpu_target


def kept_library(name: str, fill: Callable[[Any], None]) -> Any:
    """Machine code that is made now, or read from disk if it has been made under this name."""
    with needing_internals("numba", __name__):
        codegen = cpu_target.target_context.codegen()
        made = []

        def compiled() -> list[Any]:
            made.append(library := codegen.create_library(name))
            library.enable_object_caching()
            fill(library)
            library.finalize()
            return [
                np.frombuffer(part, np.uint8) for part in library.serialize_using_object_code()[2]
            ]

        key = name, codegen.magic_tuple(), numba.__version__
        parts = tuple(part.tobytes() for part in kept_on_disk("routine", key, compiled))
        return made[0] if made else codegen.unserialize_library((name, "object", parts))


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


def forgive_a_full_disk(compiled: Any) -> None:
    """A kernel that cannot be kept on disk is still run."""
    with suppress(AttributeError):
        cache = compiled._cache  # noqa: SLF001
        save = cache.save_overload

        def try_to_save(*arguments: Any) -> None:
            with suppress(OSError):
                save(*arguments)

        cache.save_overload = try_to_save


def load_without_the_compiler(compiled: Any) -> None:
    """Before it reads a kernel from disk, numba would import all that it needs to compile one."""
    with suppress(AttributeError, ImportError):
        from numba.core.runtime import rtsys

        cache = compiled._cache  # noqa: SLF001
        load = cache._load_overload  # noqa: SLF001

        def try_to_load(signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            with suppress(OSError):
                return load(signature, context)

        cache.load_overload = try_to_load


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
