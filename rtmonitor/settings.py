"""Alarm limits and other preferences, and the TOML file that holds them."""

import difflib
import logging
import numbers
import os
import re
import tomllib
import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import platformdirs

from rtmonitor.engine.alarms.catalog import ALARMS
from rtmonitor_drivers.atomic import replacing
from rtmonitor_drivers.encoding import encoding_of
from rtmonitor_drivers.errors import InputError

_log = logging.getLogger(__name__)

FORMAT_VERSION = 2  # adds `patient` and the QTc settings
MAX_FILE_BYTES = 100_000
_BEFORE_COMMENT = re.compile(r"""^(?:[^#"']|"(?:[^"\\]|\\.)*"?|'[^']*'?)*""")


@dataclass(frozen=True, slots=True)
class Limit:
    """What a numeric setting means and may be; enough to build a form from."""

    title: str
    unit: str
    low: float
    high: float
    whole: bool


class _Unset(float):
    """An adult default that the user has not chosen, which another patient's preset replaces."""


# What differs from an adult's limits.
PRESETS: dict[str, dict[str, float]] = {
    "adult": {},
    "child": {
        **{"extreme_brady_bpm": 55, "brady_bpm": 75, "tachy_bpm": 160, "extreme_tachy_bpm": 180},
        **{"vt_bpm": 120, "svt_bpm": 200, "qtc_ms": 480},
    },
    "newborn": {
        **{"extreme_brady_bpm": 80, "brady_bpm": 100, "tachy_bpm": 200, "extreme_tachy_bpm": 220},
        **{"vt_bpm": 150, "svt_bpm": 210, "qtc_ms": 480, "asystole_s": 3, "pause_s": 1.5},
    },
}
QTC_FORMULAS = ("fridericia", "bazett")


def _limit(default: float, title: str, unit: str, low: float, high: float) -> Any:
    whole = unit in ("beats", "cycles", "a minute")
    limit = Limit(title, unit, low, high, whole)
    return field(default=default if whole else _Unset(default), metadata={"limit": limit})


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """Validated settings. Change them with `dataclasses.replace`."""

    asystole_s: float = _limit(4.0, "Asystole: no beat for", "s", 2, 8)
    pause_s: float = _limit(2.0, "Pause: no beat for", "s", 1, 8)
    vt_bpm: float = _limit(100.0, "VT: rate from", "bpm", 60, 250)
    vt_beats: int = _limit(5, "VT: run from", "beats", 3, 30)
    extreme_brady_bpm: float = _limit(40.0, "Extreme bradycardia: under", "bpm", 15, 150)
    extreme_brady_beats: int = _limit(5, "Extreme bradycardia: for", "beats", 3, 30)
    brady_bpm: float = _limit(50.0, "Bradycardia: under", "bpm", 15, 200)
    tachy_bpm: float = _limit(120.0, "Tachycardia: over", "bpm", 50, 300)
    extreme_tachy_bpm: float = _limit(140.0, "Extreme tachycardia: over", "bpm", 60, 300)
    extreme_tachy_beats: int = _limit(17, "Extreme tachycardia: for", "beats", 3, 30)
    svt_bpm: float = _limit(150.0, "SVT: rate from", "bpm", 100, 300)
    svt_beats: int = _limit(5, "SVT: run from", "beats", 3, 30)
    pvcs_per_minute: int = _limit(10, "Frequent PVCs: over", "a minute", 1, 99)
    geminy_cycles: int = _limit(3, "Bigeminy and trigeminy: for", "cycles", 2, 10)
    st_mv: float = _limit(0.1, "ST: deviation from", "mV", 0.05, 2)
    st_s: float = _limit(30.0, "ST: for", "s", 5, 600)
    qtc_ms: float = _limit(500.0, "QTc: over", "ms", 350, 800)
    qtc_rise_ms: float = _limit(60.0, "QTc: or risen by", "ms", 20, 300)
    qtc_s: float = _limit(300.0, "QTc: for", "s", 10, 3600)
    audio_pause_s: float = _limit(120.0, "Audio pause", "s", 10, 600)
    hold_off_s: float = _limit(180.0, "Repeats are silent for", "s", 0, 1800)
    latching: bool = True
    """Lethal alarms stay until they are acknowledged."""
    disabled: tuple[str, ...] = ()
    """Alarms that are switched off; any of `SWITCHABLE`."""
    physionet_url: str = "https://physionet.org/files"
    """Records are fetched from `{physionet_url}/{database}/{version}/`."""
    patient: str = "adult"
    """Or "child" or "newborn": the defaults of the limits that are not given."""
    qtc_formula: str = "fridericia"
    """Or "bazett"."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "patient", _choice("patient", self.patient, PRESETS))
        formula = _choice("qtc_formula", self.qtc_formula, QTC_FORMULAS)
        object.__setattr__(self, "qtc_formula", formula)
        for name, limit in LIMITS.items():
            value = getattr(self, name)
            if isinstance(value, _Unset):
                value = PRESETS[self.patient].get(name, value)
            object.__setattr__(self, name, _number(name, value, limit))
        for lower, upper in _ORDERED:
            if getattr(self, lower) > getattr(self, upper):
                raise InputError(
                    f"{lower} ({getattr(self, lower):g}) must not exceed "
                    f"{upper} ({getattr(self, upper):g}); change one of them"
                )
        if not isinstance(self.latching, bool):
            raise InputError(f"latching must be true or false, not {self.latching!r}")
        object.__setattr__(self, "disabled", _switched_off(self.disabled))
        url = self.physionet_url
        if not isinstance(url, str) or not url.lower().startswith(("http://", "https://")):
            raise InputError(f"physionet_url must begin with http:// or https://, not {url!r}")
        object.__setattr__(self, "physionet_url", url.rstrip("/"))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a TOML file. What it leaves out keeps its default."""
        try:
            values = tomllib.loads(toml_text(Path(path)))
            version = values.pop("version", FORMAT_VERSION)
            if type(version) is not int or version < 1:
                raise InputError(f"version must be {FORMAT_VERSION}, not {version!r}")
            if version > FORMAT_VERSION:
                raise InputError(f"settings of version {version} need a newer rtmonitor")
            known = [setting.name for setting in fields(cls)]
            for key in values:
                if key not in known:
                    raise InputError(f"unknown setting {key!r}; {_suggestion(key, known)}")
            return cls(**values)
        except OSError as error:
            raise InputError(f"cannot read the settings in {path}: {error.strerror}") from None
        except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
            raise InputError(f"{path} is not a TOML file: {error}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML file. A failure leaves the old one as it was."""
        import tomli_w

        text = tomli_w.dumps({"version": FORMAT_VERSION, **asdict(self)})
        try:
            with replacing(Path(path).resolve()) as file:
                file.write(text.encode())
        except OSError as error:
            raise InputError(f"cannot save the settings to {path}: {error.strerror}") from None


LIMITS: dict[str, Limit] = {f.name: f.metadata["limit"] for f in fields(Settings) if f.metadata}
# Without the lethal and the technical alarms, the monitor could be silent while blind.
SWITCHABLE = tuple(name for name, kind in ALARMS.items() if not (kind.lethal or kind.technical))
_ORDERED = (
    ("pause_s", "asystole_s"),
    ("extreme_brady_bpm", "brady_bpm"),
    ("brady_bpm", "tachy_bpm"),
    ("tachy_bpm", "extreme_tachy_bpm"),
)


def user_file() -> Path:
    """Where settings are saved when no file is named."""
    folder = os.environ.get("RTMONITOR_CONFIG_DIR") or platformdirs.user_config_dir("rtmonitor")
    return Path(folder, "settings.toml")


def load_settings(config: str | os.PathLike[str] | None) -> Settings:
    """The named file, or else the user's saved settings, or else the defaults."""
    if config is None and user_file().is_file():
        config = user_file()
    _log.info("settings: %s", config or "the defaults")
    return Settings() if config is None else Settings.load(config)


def _number(name: str, value: Any, limit: Limit) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not limit.low <= value <= limit.high or (limit.whole and value % 1):
        raise InputError(
            f"{name} must be a {'whole ' * limit.whole}number "
            f"from {limit.low:g} to {limit.high:g}, not {value!r}"
        )
    return int(value) if limit.whole else float(value)


def _choice(name: str, value: object, choices: Iterable[str]) -> str:
    if not isinstance(value, str) or value.lower() not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value.lower()


def _switched_off(names: object) -> tuple[str, ...]:
    if not isinstance(names, list | tuple | set | frozenset):
        raise InputError(f'disabled must be a list of alarms such as ["pvc"], not {names!r}')
    chosen = [str(name).lower() for name in names]
    for name in chosen:
        if name not in ALARMS:
            raise InputError(f"disabled: unknown alarm {name!r}; {_suggestion(name, SWITCHABLE)}")
        if name not in SWITCHABLE:
            raise InputError(f"disabled: {name} is lethal or technical and cannot be switched off")
    return tuple(name for name in SWITCHABLE if name in chosen)


def _suggestion(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"


def toml_text(path: Path) -> str:
    """The text of a small file that a user wrote, in whatever encoding."""
    with path.open("rb") as file:
        raw = file.read(MAX_FILE_BYTES + 1)
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"a settings file holds at most {MAX_FILE_BYTES} bytes")
    encoding = encoding_of(raw)
    text = raw.decode(encoding, errors="replace")
    # A code page can only be guessed, so show what the guess made of the first value it affects.
    for number, line in enumerate(text.splitlines(), 1):
        setting = _BEFORE_COMMENT.findall(line)[0].strip()
        if "\ufffd" in setting:
            raise InputError(f"line {number} has a character that cannot be read: save it as UTF-8")
        if not setting.isascii() and not encoding.startswith("utf"):
            warnings.warn(
                f"{path} is not UTF-8 and is read as {encoding}, which makes line {number} "
                f"{setting!r}; if that is wrong, save it as UTF-8",
                stacklevel=2,
            )
            break
    return text
