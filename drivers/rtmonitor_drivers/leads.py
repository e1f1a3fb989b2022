"""Which one or two of an input's channels to analyse."""

import re
from collections.abc import Sequence

from rtmonitor_drivers.errors import InputError
from rtmonitor_drivers.limits import MAX_LEADS
from rtmonitor_drivers.units import millivolts_per

_NAMES_SHOWN = 16

# Lead II has the clearest QRS and P waves. V1 looks across it, and shows ventricular beats best.
_FIRST_CHOICE = ("mlii", "ii", "ml2", "d2", "cm5", "mli", "i", "v5", "avf", "mliii", "iii")
_SECOND_CHOICE = ("v1", "mcl1", "v", "mcl", "v2", "v5", "v4", "v3", "v6")
_LEAD = re.compile(r"(ml)?i{1,3}|ml[123]|d[1-6]|av[rlf]|m?v[1-9]?r?|mcl[1-6]?|c[mcs][1-6]")
_ECG = re.compile(r"(?<![a-z])e[ck]g|e[ck]g(?![a-z])|electrocardio")
_NOT_ECG = re.compile(
    r"(?<![a-z])(time(stamps?)?|t|ms|sec(onds)?|millis|micros|elapsed|index|sample|n?seq|counter"
    r"|acc[a-z]*|gyro[a-z]*|mag[xyz]?|resp[a-z]*|pleth|ppg|spo|sao|abp|art|bp|pap|cvp|co"
    r"|temp[a-z]*|eeg|emg|eog|eda|gsr|hrv?|bpm|rr|pulse|rate|markers?|events?|annotations?|status"
    r"|trigger|stim|battery|quality)(?![a-z])"
)


def choose_leads(
    names: Sequence[str],
    wanted: str | Sequence[str | int] | None = None,
    *,
    units: Sequence[str | None] | None = None,
    kinds: Sequence[str | None] | None = None,
) -> list[int]:
    """The indices of the `wanted` channels, or else of the best one or two ECG leads.

    `wanted` holds names in any letter case, or indices from 0; in a string, commas separate them.
    `units` and `kinds` (such as "ECG" or "EEG") are what the input says about each channel.
    """
    if not names:
        raise InputError("the input has no channels")
    if wanted is not None:
        return _named(names, wanted.split(",") if isinstance(wanted, str) else wanted)
    blank = [None] * len(names)
    scores = list(map(_likeness, names, units or blank, kinds or blank))
    best = max(scores)
    if best == 0:
        raise InputError(f"no channel looks like an ECG; pick with --leads from {_listed(names)}")
    candidates = [index for index, score in enumerate(scores) if score == best]
    if len(candidates) <= MAX_LEADS and _rank(names[candidates[-1]], _FIRST_CHOICE) > 1:
        return candidates  # the input's own order stands, unless lead II comes second
    first = min(candidates, key=lambda index: _rank(names[index], _FIRST_CHOICE))
    candidates.remove(first)
    candidates.sort(key=lambda index: _rank(names[index], _SECOND_CHOICE))
    return [first, *candidates[:1]]


def is_ecg(name: str) -> bool:
    """Whether a channel's or a stream's name says that it is an ECG."""
    return _likeness(name, None, None) == 3


def _likeness(name: str, unit: str | None, kind: str | None) -> int:
    """3 for a declared ECG, 2 for an unnamed voltage, 1 for unknown, 0 for something else."""
    name, kind = name.casefold(), (kind or "").casefold()
    if _NOT_ECG.search(name):
        return 1 if _ECG.search(name) else 0  # "ECG rate" is a last resort
    if _ECG.search(name) or _ECG.search(kind):
        return 3
    if _NOT_ECG.search(kind):
        return 0
    if _LEAD.fullmatch(_lead_name(name)):
        return 3
    return 1 if millivolts_per(unit) is None else 2


def _lead_name(name: str) -> str:
    return re.sub(r"e[ck]g|lead|[(\[].*|[\W_]", "", name.casefold())


def _rank(name: str, order: tuple[str, ...]) -> int:
    lead = _lead_name(name)
    return order.index(lead) if lead in order else len(order)


def _named(names: Sequence[str], wanted: Sequence[str | int]) -> list[int]:
    if not 1 <= len(wanted) <= MAX_LEADS:
        raise InputError(f"--leads takes one or two leads, not {len(wanted)}")
    chosen = [_find(names, str(lead).strip()) for lead in wanted]
    if len(set(chosen)) < len(chosen):
        raise InputError(f"--leads names {names[chosen[0]]!r} twice; give it once")
    return chosen


def _find(names: Sequence[str], lead: str) -> int:
    if lead.isdecimal() and len(lead) < 10 and int(lead) < len(names):
        return int(lead)
    for simplify in (str.strip, lambda name: name.strip().casefold(), _lead_name):
        simple = [simplify(name) for name in names]
        if simplify(lead) and not lead.isdecimal() and simplify(lead) in simple:
            return simple.index(simplify(lead))
    raise InputError(f"there is no lead {lead!r}; pick with --leads from {_listed(names)}")


def _listed(names: Sequence[str]) -> str:
    shown = ", ".join(f"{index} {name!r}" for index, name in enumerate(names[:_NAMES_SHOWN]))
    return shown + (f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else "")
