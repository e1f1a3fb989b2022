"""A file's variables as one flat dictionary, whatever the container."""

from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from rtmonitor_replay.files.base import MAX_DECODED_BYTES, check_decoded_size
from rtmonitor_replay.files.libraries import from_extra

Variables: TypeAlias = dict[str, Any]
"""Arrays of numbers and lists of text, by names such as "EEG.srate" for a structure's field."""

MAX_DEPTH = 8
MAX_ELEMENTS = 512  # of a cell or structure array that are looked into


def load_matlab(path: Path) -> Variables:
    """A MATLAB file of version 4 to 7."""
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        sizes = [np.prod(shape, dtype=float) for _, shape, _ in whosmat(file)]
        check_decoded_size(path, max(8 * sum(sizes), path.stat().st_size))
        file.seek(0)
        content = loadmat(file)
    found: Variables = {}
    for name, value in content.items():
        if not name.startswith("__"):
            _flatten(name, value, found)
    return found


def load_npz(path: Path) -> Variables:
    """A NumPy archive. Pickled objects in it are never loaded."""
    found: Variables = {}
    with np.load(path, allow_pickle=False) as archive:
        check_decoded_size(path, sum(member.file_size for member in archive.zip.infolist()))
        for name in archive.files:
            try:
                _flatten(name, archive[name], found)
            except ValueError:
                continue
    return found


def load_hdf5(path: Path, matlab: bool) -> Variables:
    """An HDF5 file. An attribute is named as a field of what it belongs to."""
    h5py = from_extra("h5py", path, "MATLAB 7.3" if matlab else "HDF5")
    found: Variables = {}
    left = MAX_DECODED_BYTES

    def value_of(item: Any, depth: int) -> Any:
        nonlocal left
        if isinstance(item, h5py.Group):
            # Links may lead to other files, so only what is stored in this one is followed.
            own = [key for key in item if isinstance(item.get(key, getlink=True), h5py.HardLink)]
            inside = [key for key in own if not key.startswith("#") and depth < MAX_DEPTH]
            return {key: value_of(item[key], depth + 1) for key in inside} | attributes(item)
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual or not item.size:
            return None
        left -= item.size * item.dtype.itemsize
        check_decoded_size(path, MAX_DECODED_BYTES - left)
        array = np.asarray(item[()]).T if matlab else np.asarray(item[()])
        if item.attrs.get("MATLAB_empty"):
            return None
        if item.attrs.get("MATLAB_class") == b"char":
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(array).tolist()])
        if h5py.check_ref_dtype(item.dtype):
            cells = array.ravel()[: MAX_ELEMENTS * (depth < MAX_DEPTH)]
            return [value_of(item.file[cell], depth + 1) for cell in cells if cell]
        return {"": array} | attributes(item)

    def attributes(item: Any) -> dict[str, Any]:
        return {} if matlab else {key: np.asarray(value) for key, value in item.attrs.items()}

    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        _flatten("", value_of(file, 0), found)
    return found


def _flatten(name: str, value: Any, found: Variables, depth: int = 0) -> None:
    if depth > 2 * MAX_DEPTH:
        return
    if isinstance(value, dict):
        for key, inner in value.items():
            _flatten(".".join(filter(None, (name, key))), inner, found, depth + 1)
    elif isinstance(value, list):
        inside: Variables = {}
        for number, cell in enumerate(value[:MAX_ELEMENTS], 1):
            _flatten(name if len(value) == 1 else f"{name}{{{number}}}", cell, inside, depth + 1)
        texts = [text[0] for text in inside.values() if isinstance(text, list) and len(text) == 1]
        found |= {name: texts} if texts and len(texts) == len(inside) > 1 else inside
    elif not isinstance(value, np.ndarray):
        return
    elif value.dtype.names:
        fields = {key: value[key] for key in value.dtype.names}
        _flatten(name, fields, found, depth + 1)
    elif value.dtype.kind == "O":
        cells = value.ravel()[:MAX_ELEMENTS].tolist()
        texts_as_arrays = [np.array(c) if isinstance(c, str | bytes) else c for c in cells]
        _flatten(name, texts_as_arrays, found, depth + 1)
    elif value.dtype.kind in "US" and value.size:
        words = value.ravel()[:MAX_ELEMENTS].tolist()
        decoded = (w.decode(errors="replace") if isinstance(w, bytes) else w for w in words)
        found[name] = [word.strip(" \0") for word in decoded]
    elif value.dtype.kind in "iuf" and value.size:
        found[name] = value
