"""How the engine is compiled and cached.

State lives in NumPy records. Kernels take them by pointer, so they allocate nothing and count
no references. Only entry points are cached, in a folder named after all the sources they reach,
because numba itself misses a change to a callee in another file.
"""

import gc
import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core.compiler import Compiler
from numpy.typing import DTypeLike, NDArray

Record: TypeAlias = Any  # one element of a structured array; its dtype documents the fields
Records: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float32]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
CACHE_LINE = 64  # bytes: a vector that straddles two takes twice as long to load or store
# Two shortcuts below reach into numba. Other versions take the slower, public way.
_KNOWN_NUMBA = {(0, 68)}
# Kernels hold no closures, `with` blocks or whole-array expressions for these to work on.
_IDLE_PASSES = {
    "InlineClosureLikes",
    "WithLifting",
    "InlineInlinables",
    "InlineOverloads",
    "NopythonRewrites",
}

# Indexing with an unsigned number skips the test for a negative index, which blocks vectorising.
at = np.uint64
# Inside a kernel, `float` would leave a float32 as it is.
real = np.float64


class _LinkOnly(Compiler):  # type: ignore[misc]
    """Leaves optimisation and machine code to the entry point that links the kernel in.

    numba would do both for each kernel and again for each of its callers, which doubles the
    first run's wait.
    """

    def compile_extra(self, function: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library._optimize_functions = library._optimize_final_module = lambda *_: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        self.state.library, self.state.flags.no_compile = library, True
        result = super().compile_extra(function)
        # Callers find a kernel by its machine code, a built-in method. Any unique one will do.
        key = object().__dir__
        result.target_context.insert_user_function(key, result.fndesc, [library])
        return result._replace(entry_point=key)

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class _Uncollected(Compiler):  # type: ignore[misc]
    """Pauses the garbage collector, which would spend an eighth of the time on numba's objects."""

    def compile_extra(self, function: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


def _inner(function: _Function, **options: Any) -> _Function:
    if numba.version_info.short in _KNOWN_NUMBA:
        options["pipeline_class"] = _LinkOnly
    return cast(_Function, numba.extending.register_jitable(**_OPTIONS, **options)(function))


def kernel(function: _Function) -> _Function:
    """Compile into the calling entry point, with exact IEEE arithmetic."""
    return _inner(function, fastmath=False)


def reduction(function: _Function) -> _Function:
    """Like `kernel`, but sums and maxima vectorise.

    It must never see NaN, and its loop lengths must not depend on how the input was cut.
    """
    return _inner(function, fastmath=True)


def entry(*sources: str) -> Callable[[_Function], _Function]:
    """Compile a function that Python calls. `sources` are the files and folders it reaches."""

    def compile_cached(function: _Function) -> _Function:
        folder = _cache_folder(sources)
        # numba reads its cache folder when it decorates, so other users of numba keep theirs.
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled = numba.njit(
                cache=folder is not None, pipeline_class=_Uncollected, **_OPTIONS
            )(function)
        finally:
            numba.config.CACHE_DIR = theirs
        if folder is not None and numba.version_info.short in _KNOWN_NUMBA:
            _load_without_the_compiler(compiled._cache)
        return cast(_Function, compiled)

    return compile_cached


def _load_without_the_compiler(cache: Any) -> None:
    """numba imports its whole compiler before it loads cached code: 0.5 s on every start."""

    def load(signature: Any, context: Any) -> Any:
        try:
            return cache._load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):  # a damaged cache is compiled anew
            cache.flush()
            return None

    cache.load_overload = load


def padded(layout: np.dtype[np.void]) -> np.dtype[np.void]:
    """The same fields, in a record of whole cache lines."""
    names = list(layout.names or ())
    formats, offsets = [layout[name] for name in names], [layout.fields[name][1] for name in names]  # type: ignore[index]
    size = -(-layout.itemsize // CACHE_LINE) * CACHE_LINE
    return np.dtype(
        {"names": names, "formats": formats, "offsets": offsets, "itemsize": size}, align=True
    )


def zeros(length: int, layout: DTypeLike) -> Records:
    """An array that starts on a cache line."""
    size = length * np.dtype(layout).itemsize
    room = np.zeros(size + CACHE_LINE, np.uint8)
    start = -room.ctypes.data % CACHE_LINE
    return room[start : start + size].view(layout)


def is_cached(function: Any) -> bool:
    """Whether an entry point can run without being compiled first."""
    if function.signatures:
        return True
    folder = function.stats.cache_path
    return folder is not None and any(Path(folder).glob(f"*.{function.__name__}-*.nbc"))


def _cache_folder(sources: tuple[str, ...]) -> Path | None:
    """A writable folder for this version of the sources, or None to compile on every run."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for path in _files(("compiled.py", "findings.py", *sources)):
        digest.update(path.read_bytes())
    root = os.environ.get("RTMONITOR_CACHE") or platformdirs.user_cache_dir("rtmonitor")
    folder = Path(root, "kernels", digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def _files(sources: tuple[str, ...]) -> Iterator[Path]:
    for source in sources:
        path = _PACKAGE / source
        yield from sorted(path.glob("*.py")) if path.is_dir() else [path]
