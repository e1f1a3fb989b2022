"""Temporary files, which messages should neither name nor blame on the input."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rtmonitor_drivers import InputError

_ORIGINS: dict[str, str] = {}  # the user's name for each temporary path


class TemporarySpaceError(InputError):
    """The temporary folder cannot take what a file is decoded to. The file is not at fault."""


@contextmanager
def writing_temporary() -> Iterator[None]:
    """Around writes to the temporary folder, and nothing else."""
    try:
        yield
    except OSError as error:
        raise TemporarySpaceError(
            f"cannot write in the temporary folder {tempfile.tempdir or ''} "
            f"({error.strerror or error}): make room there, or set TMPDIR to another folder"
        ) from error


class TemporaryFolder:
    """A folder that lasts as long as this object."""

    def __init__(self) -> None:
        with writing_temporary():
            self.path = Path(tempfile.mkdtemp(prefix="rtmonitor-"))
        self._aliases: list[str] = []
        weakref.finalize(self, _remove, self.path, self._aliases)

    def stands_for(self, temporary: Path, origin: Path) -> None:
        """Make messages say `origin` where they would say `temporary`."""
        _ORIGINS[str(temporary)] = with_origins(str(origin))
        self._aliases.append(str(temporary))


def with_origins(message: str) -> str:
    """A message with each temporary path replaced by the file that it came from."""
    for temporary, origin in _ORIGINS.copy().items():
        message = message.replace(temporary, origin)
    return message


def _remove(folder: Path, aliases: list[str]) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    for alias in aliases:
        _ORIGINS.pop(alias, None)
