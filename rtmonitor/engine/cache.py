"""Where compiled code is kept between runs.

numba's cache misses a change to a callee in another file, and runs a damaged file as it is. So
each function gets a folder named after all the sources that it reaches, and each file a checksum.
"""

import hashlib
import logging
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path

import numba
import platformdirs

from rtmonitor_drivers import limits

_ENGINE = Path(__file__).parent
_EVERYWHERE = ("compiled.py", "findings.py", limits.__file__)
_log = logging.getLogger(__name__)


class KernelCache:
    """The cache of the function `name` in the file `home`."""

    def __init__(self, name: str, home: Path, sources: Sequence[str]) -> None:
        self._name, self._home, self._sources = name, home, sources

    @cached_property
    def folder(self) -> Path | None:
        """None if it cannot be written, and then every run compiles."""
        # numba itself compiles again when the home file moves or is touched.
        stamp = numba.__version__, numba.config.BOUNDSCHECK, self._home, self._home.stat().st_mtime
        digest = hashlib.sha256(repr(stamp).encode())
        for source in (*_EVERYWHERE, *self._sources):
            path = _ENGINE / source
            for file in sorted(path.glob("*.py")) if path.is_dir() else [path]:
                digest.update(file.read_bytes())
        root = os.environ.get("RTMONITOR_CACHE") or platformdirs.user_cache_dir("rtmonitor")
        folder = Path(root, "kernels", f"{self._name}-{digest.hexdigest()[:16]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            return None
        return folder

    def is_filled(self) -> bool:
        """Whether it holds compiled code, all of it whole."""
        files = self._files()
        return len(files) > 1 and all(map(_is_whole, files))

    @contextmanager
    def in_use(self, *, filled: bool) -> Iterator[bool]:
        """Point numba at the folder, emptied unless `filled`. Yields whether there is a folder."""
        if not filled:
            _log.info("compiling %s", self._name)
            try:
                for file in self._files():
                    file.unlink(missing_ok=True)
            except OSError:
                self.folder = None
        # numba reads the setting when it decorates, so other users of numba keep their folder.
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self.folder)
        before = self._stamps()
        try:
            yield self.folder is not None
        finally:
            numba.config.CACHE_DIR = theirs
        for file, _ in self._stamps() - before:
            with suppress(OSError):  # without its checksum, a file is only compiled again
                _checksum_of(file).write_bytes(hashlib.sha256(file.read_bytes()).digest())

    def _files(self) -> list[Path]:
        return list(self.folder.glob("*/*.nb[ci]")) if self.folder else []

    def _stamps(self) -> set[tuple[Path, int]]:
        stamps = set()
        for file in self._files():
            with suppress(OSError):  # another process may be replacing it
                stamps.add((file, file.stat().st_mtime_ns))
        return stamps


def _checksum_of(file: Path) -> Path:
    return file.with_name(f"{file.name}.sha256")


def _is_whole(file: Path) -> bool:
    try:
        return _checksum_of(file).read_bytes() == hashlib.sha256(file.read_bytes()).digest()
    except OSError:
        return False
