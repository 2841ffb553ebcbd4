"""The decorators for compiled code, and a way to know when it compiles."""

import gc
import re
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from omwflo._0_base.cache import users_cache
from omwflo._0_base.compiled.numba_internals import (
    cache_folder,
    event,
    forgive_a_full_disk,
    ignore_constants,
    lean_pipeline,
    load_without_the_compiler,
    supported,
)
from omwflo._0_base.folders import try_writing

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing: callers pass the arrays in. That lets numba's reference counting be
# switched off (_nrt), which would otherwise cost more than the arithmetic in short loops.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
OPTIONS |= supported(_nrt=False, no_cfunc_wrapper=True) | lean_pipeline()
_PACKAGE = Path(__file__).parents[2]
_COMPILED = re.compile(r"_0_base.compiled")  # in a path or in an import
_IMPORT = re.compile(r"^from omwflo\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    # numba drops a cached function only when its own file changes. Cache files are named after
    # __qualname__, so the fingerprint also drops it when code that it calls has changed.
    function.__qualname__ += f"_{fingerprint(function.__code__.co_filename)}"
    usual = numba.config.CACHE_DIR
    folder = _writable_cache()
    numba.config.CACHE_DIR = folder or ""
    try:
        compiled = numba.njit(cache=folder is not None, nogil=True, **OPTIONS)(function)
        forgive_a_full_disk(compiled)
        load_without_the_compiler(compiled)
        return cast(Function, compiled)
    except RuntimeError:  # numba has found no folder after all
        return cast(Function, numba.njit(nogil=True, **OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual


@cache
def _writable_cache() -> str | None:
    """Empty for the package's own folder. On Windows, numba hangs in trying a protected one."""
    for folder in (numba.config.CACHE_DIR, str(users_cache())):
        with suppress(OSError):
            Path(folder).mkdir(parents=True, exist_ok=True)
            try_writing(Path(folder) if folder else Path(__file__).parent)
            return str(folder)
    return None


def awaits_compiling(function: Any) -> bool:
    """Whether a kernel is neither loaded nor on disk, though it could be kept there."""
    if function.signatures or (folder := cache_folder(function)) is None:
        return False
    return not any(Path(folder).glob(f"*.{function.__qualname__}-*"))


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, into its callers."""
    return _internal(function, forceinline=True)


def subkernel(function: Function) -> Function:
    """Likewise, but only once for all callers: for a long function that several of them share."""
    return _internal(function)


def method_of_argument(stub: Function) -> Function:
    """In a kernel, the stub calls the method of its name on its first argument, a named tuple.

    The class is known while compiling, so that call costs nothing.
    """

    def implementation(instance: Any, *arguments: Any) -> Any:
        return getattr(instance.instance_class, stub.__name__)

    overload(stub, jit_options=OPTIONS | supported(forceinline=True), strict=False)(implementation)
    return stub


def _internal(function: Function, **options: bool) -> Function:
    compiled = numba.njit(**supported(no_cpython_wrapper=True, **options), **OPTIONS)(function)
    ignore_constants(compiled)
    return cast(Function, compiled)


@contextmanager
def watching_compilation(
    before: Callable[[], None] = lambda: None,
    after: Callable[[float], None] = lambda seconds: None,
    loading_too: bool = False,
) -> Iterator[None]:
    """Call back around each kernel that is compiled, or also each that is read from the cache."""
    started: list[float] = []  # kernels compile the kernels that they call
    resume_collecting = gc.enable if gc.isenabled() else gc.disable

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            before()
            started.append(time.perf_counter())
            gc.disable()  # collecting would take a fifth of the compiler's time

        def on_end(self, _: Any) -> None:
            begun = started.pop()
            if not started:
                resume_collecting()
                after(time.perf_counter() - begun)

    with event.install_listener(
        "numba:compiler_lock" if loading_too else "numba:compile", Listener()
    ):
        yield


@cache
def fingerprint(file: str) -> str:
    """Of a file, and of all the compiled code and the constants that it imports."""
    files = [Path(file)]
    checksum = 0
    for path in files:
        checksum = zlib.crc32(_source(path).encode(), checksum)
        files += [other for other in _shared_with(path) if other not in files]
    return f"{checksum:08x}"


@cache
def _shared_with(path: Path) -> list[Path]:
    found = []
    for module, listed in _IMPORT.findall(_source(path)):
        names = re.findall(r"\w+", listed)
        place = _PACKAGE.joinpath(*module.split("."))
        files = [place / f"{name}.py" for name in names] + [place.with_suffix(".py")]
        has_constants = any(map(str.isupper, names))
        found += [
            f
            for f in files
            if _COMPILED.search(f"{f}{_source(f)}") or (has_constants and _source(f))
        ]
    return list(dict.fromkeys(filter(_source, found)))


@cache
def _source(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.is_file() else ""
