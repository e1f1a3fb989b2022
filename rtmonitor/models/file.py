"""Model files: NumPy `.npz` archives of named arrays, with a format version and no pickles.

A name is `part.item`, such as `beats.network`. A file may hold any parts; the shipped models
supply the rest.
"""

import io
import os
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rtmonitor.models.published.names import BEAT_PART, RHYTHM_PART
from rtmonitor.models.version1.inputs import upgraded
from rtmonitor_drivers.atomic import replacing
from rtmonitor_drivers.errors import InputError

Arrays: TypeAlias = dict[str, NDArray[Any]]
ModelPath: TypeAlias = str | os.PathLike[str]

FORMAT_KEY = "rtmonitor_model"
FORMAT_VERSION = 2  # adds the waveform network, and beat networks name their inputs
LARGEST_BYTES = 256 * 2**20  # unpacked; far beyond any real model
PARTS = {"waveform", "beats", "blocks", "vf", "af", BEAT_PART, RHYTHM_PART}
SHIPPED = Path(__file__).parent / "shipped"


def save(path: ModelPath, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Write atomically. The same arrays give the same bytes."""
    with replacing(Path(path)) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, array in {FORMAT_KEY: np.array(FORMAT_VERSION), **arrays}.items():
            content = io.BytesIO()
            np.save(content, array, allow_pickle=False)
            archive.writestr(
                zipfile.ZipInfo(f"{name}.npy"), content.getvalue(), zipfile.ZIP_DEFLATED
            )


def read(path: ModelPath) -> Arrays:
    """The arrays of one file, as the present format version has them."""
    remedy = "make one with `rtmonitor train`"
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_BYTES:
                raise ValueError(f"it unpacks to over {LARGEST_BYTES // 2**20} MiB")
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(io.BytesIO(archive.read(name)))
                for name in archive.namelist()
            }
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror}; {remedy}") from error
    except (
        ValueError, EOFError, MemoryError, RuntimeError, zipfile.BadZipFile, zlib.error
    ) as error:  # fmt: skip
        raise InputError(f"{path} is damaged or not a model file ({error}); {remedy}") from error
    version = arrays.pop(FORMAT_KEY, None)
    if version is None or version.shape or version.dtype.kind != "i" or not arrays:
        raise InputError(f"{path} is not an rtmonitor model; {remedy}")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has model format {version}; upgrade rtmonitor to use it")
    if version < 1:
        raise InputError(f"{path} has model format {version}, which never existed; {remedy}")
    if unknown := sorted({part_of(name) for name in arrays} - PARTS):
        raise InputError(
            f"{path} has the unknown part {unknown[0]!r}; the parts are {', '.join(sorted(PARTS))}"
        )
    return upgraded(arrays) if version == 1 else arrays


@cache
def _shipped() -> Arrays:
    return {name: a for path in sorted(SHIPPED.glob("*.npz")) for name, a in read(path).items()}


def part_of(name: str) -> str:
    return name.partition(".")[0]


def load(paths: ModelPath | Sequence[ModelPath] | None) -> Arrays:
    """The shipped arrays, with whole parts replaced by those in `paths`. Not to be changed."""
    arrays = _shipped()
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths or []:
        own = read(path)
        replaced = {part_of(name) for name in own}
        arrays = {name: a for name, a in arrays.items() if part_of(name) not in replaced} | own
    return arrays
