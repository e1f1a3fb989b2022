"""Writing a file so that it is either whole or absent."""

import errno
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# Windows cannot replace a file that any program has open, be it a viewer or a virus scanner.
RETRY_S = 0.05
PATIENCE_S = 2.0


class FileInUse(PermissionError):
    """A file cannot be replaced, because another program has it open."""


@contextmanager
def replacing(path: Path, *, wait: bool = True) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends well, and vanishes if not.

    While `path` is in use, this tries again for two seconds. Then it keeps the new content beside
    it, and raises `FileInUse` to say where. Without `wait`, it raises at once and keeps nothing.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave an empty file under the real name
        if not _replaced(draft, path, PATIENCE_S if wait else 0.0):
            cause = f"{path.name} is open in another program"
            if wait:
                spare = path.with_name(f"{path.name}.{secrets.token_hex(2)}.new")
                draft.rename(spare)
                cause += f"; close that, and put {spare.name} in its place"
            raise FileInUse(errno.EACCES, cause)
    finally:
        with suppress(OSError):
            draft.unlink()


def _replaced(draft: Path, path: Path, patience: float) -> bool:
    deadline = time.monotonic() + patience
    while True:
        try:
            draft.replace(path)
            return True
        except PermissionError:
            if not path.is_file():
                raise
            if time.monotonic() >= deadline:
                return False
            time.sleep(RETRY_S)
