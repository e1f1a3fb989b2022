"""How the engine is compiled.

State lives in NumPy records, which kernels take by pointer. Kernels are compiled into the stage
or entry point that calls them. Those are compiled apart, so that a first run can use several
cores, and are cached by `cache.py`.
"""

import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import DTypeLike, NDArray

from rtmonitor.engine.cache import KernelCache
from rtmonitor.interrupts import interrupts_held

Record: TypeAlias = Any  # one element of a structured array; its dtype documents the fields
Records: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float32]

_Function = TypeVar("_Function", bound=Callable[..., Any])
CACHE_LINE = 64  # bytes: a vector that straddles two takes twice as long to load or store
_LOADING = threading.RLock()

# Indexing with an unsigned number skips the test for a negative index, which blocks vectorising.
at = np.uint64
# Inside a kernel, `float` would leave a float32 as it is.
real = np.float64


def _inner(function: _Function, **options: bool) -> _Function:
    compile_in = register_jitable(error_model="numpy", no_cfunc_wrapper=True, **options)
    return cast(_Function, compile_in(function))


def kernel(function: _Function) -> _Function:
    """Compile into the caller, with exact IEEE arithmetic."""
    return _inner(function, fastmath=False)


def inlined(function: _Function) -> _Function:
    """Like `kernel`, for a short function of arrays: a call would count references to them."""
    return _inner(function, fastmath=False, forceinline=True)


def reduction(function: _Function) -> _Function:
    """Like `kernel`, but sums and maxima vectorise.

    It must never see NaN, and its loop lengths must not depend on how the input was cut.
    """
    return _inner(function, fastmath=True)


def array(layout: DTypeLike, dimensions: int = 1) -> Any:
    """The type of a C-ordered array, for an entry point's arguments."""
    return numba.types.Array(numba.from_dtype(np.dtype(layout)), dimensions, "C")


class Entry:
    """A function that Python calls. It is compiled, or read from the cache, on first use."""

    def __init__(
        self,
        function: Callable[..., Any],
        arguments: Sequence[Any],
        sources: Sequence[str],
        stages: Sequence["Entry"] = (),
    ) -> None:
        self.function, self.stages = function, stages
        self.name = f"{function.__module__}:{function.__name__}"
        self._arguments = tuple(
            kind if isinstance(kind, numba.types.Type) else numba.from_dtype(np.dtype(kind))
            for kind in arguments
        )
        self._cache = KernelCache(function.__name__, Path(function.__code__.co_filename), sources)
        self._compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.load())(*arguments)

    @property
    def is_ready(self) -> bool:
        """Whether it can run without being compiled first."""
        return self._compiled is not None or self._cache.is_filled()

    @property
    def can_be_cached(self) -> bool:
        return self._cache.folder is not None

    def load(self) -> Any:
        """The machine code."""
        with _LOADING:
            if self._compiled is None:
                for stage in self.stages:
                    stage.load()
                # LLVM's callbacks would print and drop an interrupt, so it waits while the cache
                # is read. Compiling is too slow for that.
                filled = self._cache.is_filled()
                guard = interrupts_held() if filled else nullcontext()
                with guard, self._cache.in_use(filled=filled) as cached:
                    self._compiled = self._compile(cached)
        return self._compiled

    def _compile(self, cached: bool) -> Any:
        options = {"cache": cached, "nogil": True, "error_model": "numpy"}
        return numba.njit([self._arguments], **options)(self.function)


class Stage(Entry):
    """A function of records and numbers that an entry point calls, through `linked`."""

    @property
    def linked(self) -> Any:
        """What compiled code calls. Its entry point must list this stage."""
        if numba.config.BOUNDSCHECK:  # an IndexError could not pass through a C function
            return kernel(self.function)
        return numba.types.ExternalFunction(self.name, numba.void(*self._arguments))

    def _compile(self, cached: bool) -> Any:
        if numba.config.BOUNDSCHECK:
            return self.function
        signature = numba.void(*self._arguments)
        compiled = numba.cfunc(signature, cache=cached, error_model="numpy")(self.function)
        llvmlite.binding.add_symbol(self.name, compiled.address)
        return compiled


def entry(
    *arguments: Any, sources: Sequence[str], stages: Sequence[Stage] = ()
) -> Callable[[Callable[..., Any]], Entry]:
    """Make an `Entry`. `sources` are the files and folders of the engine that it reaches."""
    return lambda function: Entry(function, arguments, sources, stages)


def stage(*arguments: Any, sources: Sequence[str]) -> Callable[[Callable[..., None]], Stage]:
    """Make a `Stage`. The arguments are dtypes."""
    return lambda function: Stage(function, arguments, sources)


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
