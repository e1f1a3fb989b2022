"""A central station's named beds, from a TOML file."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtmonitor.settings import toml_text
from rtmonitor_drivers import InputError
from rtmonitor_drivers.source import positive

VERSION = 1
_TEXT_KEYS = ("name", "source", "record", "units", "leads", "config")


@dataclass(frozen=True, slots=True)
class BedEntry:
    """One `[[bed]]` table. It has a `source` or a `record`."""

    name: str
    source: str | None = None
    record: str | None = None
    fs: float | None = None
    units: str | None = None
    leads: str | None = None
    config: Path | None = None


def read_beds(path: Path) -> list[BedEntry]:
    """The beds in order. Paths in the file are relative to it."""
    try:
        document = tomllib.loads(toml_text(path))
        version, tables = document.pop("version", VERSION), document.pop("bed", None)
        if type(version) is not int or version < 1:
            raise InputError(f"version must be {VERSION}, not {version!r}")
        if version > VERSION:
            raise InputError(f"a list of version {version} needs a newer rtmonitor")
        if document:
            raise InputError(f"unknown key {next(iter(document))!r}; begin each bed with [[bed]]")
        if not tables or not isinstance(tables, list):
            raise InputError("there are no beds; begin each with [[bed]]")
        beds = [_entry(table, number, path.parent) for number, table in enumerate(tables, 1)]
        names = [bed.name for bed in beds]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"two beds are named {twice!r}; rename one")
        return beds
    except OSError as error:
        raise InputError(f"cannot read the beds in {path}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path} is not a TOML file: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _entry(table: Any, number: int, folder: Path) -> BedEntry:
    if not isinstance(table, dict) or ("source" in table) == ("record" in table):
        raise InputError(f"bed {number} needs either a source or a record")
    fields: dict[str, Any] = {}
    for key, value in table.items():
        if key == "fs":
            fields[key] = positive(str(value), f"fs of bed {number}")
        elif key not in _TEXT_KEYS:
            raise InputError(f"bed {number} has no key {key!r}; use {', '.join(_TEXT_KEYS)} or fs")
        elif key == "leads" and isinstance(value, list):
            fields[key] = ",".join(map(str, value))
        elif type(value) in (str, int) and str(value).strip():
            fields[key] = str(value)
        else:
            raise InputError(f"{key} of bed {number} must be text, not {value!r}")
    if "config" in fields:
        fields["config"] = folder / Path(fields["config"]).expanduser()
    if "record" in fields:
        beside = folder / Path(fields["record"]).expanduser()
        if beside.exists() or Path(f"{beside}.hea").exists():  # or else it is a PhysioNet name
            fields["record"] = str(beside)
    return BedEntry(**{"name": f"Bed {number}", **fields})
