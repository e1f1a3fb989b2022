"""Which one or two of an input's channels to analyse, for files and live streams alike.

Name, unit and kind give each channel a claim to be the ECG. A sample of its signal, where there
is one, can confirm the claim or overrule it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from rtmonitor_drivers.channel_names import Claim, claims, is_generic, is_other_unit, lead_name
from rtmonitor_drivers.channel_names import is_ecg as is_ecg
from rtmonitor_drivers.errors import InputError
from rtmonitor_drivers.limits import MAX_LEADS

if TYPE_CHECKING:
    from rtmonitor_drivers.heartbeats import Evidence

# Shares of a channel's sample that have heartbeats.
PLAIN_HEARTBEATS = 0.6  # enough to overrule any name
SOME_HEARTBEATS = 0.25  # enough to confirm a name; under it, chance and artefact explain them

_NAMES_SHOWN = 16
# Lead II has the clearest QRS and P waves. V1 looks across it, and shows ventricular beats best.
_FIRST_CHOICE = ("mlii", "ii", "ml2", "d2", "cm5", "mli", "i", "v5", "avf", "mliii", "iii")
_SECOND_CHOICE = ("v1", "mcl1", "v", "mcl", "v2", "v5", "v4", "v3", "v6")


@dataclass(frozen=True, slots=True)
class Choice:
    """The channels to analyse."""

    indices: list[int]
    warning: str | None = None
    """Set if the names did not settle the choice. It says which channels were taken, and why."""


def choose_leads(
    names: Sequence[str],
    wanted: str | Sequence[str | int] | None = None,
    *,
    units: Sequence[str | None] | None = None,
    kinds: Sequence[str | None] | None = None,
) -> list[int]:
    """The indices of the `wanted` channels, or else of the best ECG leads by description alone.

    `wanted` holds names in any letter case, or indices from 0; in a string, commas separate them.
    `units` and `kinds` (such as "ECG" or "EEG") are what the input says about each channel.
    """
    if not names:
        raise InputError("the input has no channels")
    if wanted is not None:
        return _named(names, wanted.split(",") if isinstance(wanted, str) else wanted)
    blank = [None] * len(names)
    claimed = claims(names, units or blank, kinds or blank)
    if max(claimed) == Claim.OTHER and len(names) > 1:
        raise _no_ecg(names)
    return _preferred(names, [i for i, claim in enumerate(claimed) if claim == max(claimed)])


def weigh_channels(
    names: Sequence[str],
    evidence: Callable[[int], "Evidence | None"],
    *,
    units: Sequence[str | None] | None = None,
    kinds: Sequence[str | None] | None = None,
    groups: Sequence[object] | None = None,
) -> Choice:
    """The best one or two ECG leads, by description and by signal.

    `evidence(index)` is `heartbeats.examine` on a sample of that channel, or None if there is
    none. It is called only where it can change the choice. Two channels are paired only if their
    `groups` are equal. Raises `InputError`, with a list of the channels, if none will do.
    """
    if not names:
        raise InputError("the input has no channels")
    blank = [None] * len(names)
    weighing = _Weighing(names, units or blank, kinds or blank, groups or blank, cache(evidence))
    if len(names) == 1:
        return weighing.lone_channel()
    return (
        weighing.named_with_heartbeats() or weighing.found_by_heartbeats() or weighing.best_guess()
    )


class _Weighing:
    """The steps of `weigh_channels`."""

    def __init__(
        self,
        names: Sequence[str],
        units: Sequence[str | None],
        kinds: Sequence[str | None],
        groups: Sequence[object],
        evidence: Callable[[int], "Evidence | None"],
    ) -> None:
        self._names, self._units, self._groups, self._evidence = names, units, groups, evidence
        self._claims = claimed = claims(names, units, kinds)
        self._all = range(len(names))
        self._named = [index for index in self._all if claimed[index] == Claim.ECG]

    def lone_channel(self) -> Choice:
        """It is the ECG whatever its name, unless its unit and its signal both deny that."""
        if self._claims[0] != Claim.OTHER or self._heartbeats(0) >= SOME_HEARTBEATS:
            return Choice([0])
        if is_other_unit(self._units[0]):
            raise _no_ecg(self._names)
        return Choice(
            [0], f"its only channel, {self._names[0]!r}, is analysed but may not be an ECG"
        )

    def named_with_heartbeats(self) -> Choice | None:
        """Channels that are called ECG, if their signal bears that out."""
        named = self._named
        few = len(named) == len(self._names) <= MAX_LEADS and len(set(self._groups)) == 1
        if few and all(map(is_ecg, self._names)):
            return Choice(self._pair(named))  # all of them are taken, so there is no choice
        for least in (PLAIN_HEARTBEATS, SOME_HEARTBEATS):
            ranked = sorted(named, key=lambda i: _rank(self._names[i], _FIRST_CHOICE))
            first = next((i for i in ranked if self._heartbeats(i) >= least), None)
            if first is None:
                continue
            peers = [i for i in named if i != first and self._groups[i] == self._groups[first]]
            if len(peers) == 1 and self._look(peers[0]) != "steps":
                # The engine copes with a second lead that is off, and it may come on later.
                return Choice(self._pair(sorted([first, *peers])))
            peers.sort(key=lambda i: _rank(self._names[i], _SECOND_CHOICE))
            second = next((i for i in peers if self._heartbeats(i) >= least), None)
            return Choice([first] if second is None else [first, second])
        return None

    def found_by_heartbeats(self) -> Choice | None:
        """Channels that hold heartbeats though their names do not say so."""
        # A name may be wrong, but a channel in mmHg or ms was not measured by an ECG amplifier.
        possible = [i for i in self._all if not is_other_unit(self._units[i])]
        found = [i for i in possible if self._heartbeats(i) >= PLAIN_HEARTBEATS]
        if not found and not self._named:
            unnamed = [i for i in self._all if self._claims[i] != Claim.OTHER]
            found = [i for i in unnamed if self._heartbeats(i) >= SOME_HEARTBEATS]
        if not found:
            return None
        # The heart shows in EEG and EMG channels too, so one that could be the ECG goes first.
        found.sort(key=lambda i: (self._claims[i] == Claim.OTHER, -round(self._heartbeats(i), 1)))
        first, other = found[0], self._claims[found[0]] == Claim.OTHER
        peers = [
            index
            for index in found[1:]
            if self._groups[index] == self._groups[first]
            and (self._claims[index] == Claim.OTHER) == other
        ]
        chosen = sorted([first, *peers][:MAX_LEADS])
        if not (self._named or other or self._has_rivals(chosen)):
            return Choice(chosen)
        if self._named:
            cause = f"no heartbeats were found in {self._quoted(self._named[:MAX_LEADS])}"
        else:
            cause = "no channel is named as the ECG"
        return Choice(
            chosen,
            f"{cause}, so {self._quoted(chosen)} {'is' if len(chosen) == 1 else 'are'} taken for "
            f"holding heartbeats; --leads picks from {_listed(self._names)}",
        )

    def best_guess(self) -> Choice:
        """No channel has heartbeats, as in cardiac arrest or with a sensor that is not worn."""
        if self._named:
            waves = [i for i in self._named if self._look(i) not in ("flat", "steps")]
            return Choice(self._pair(waves or self._named))
        possible = [i for i in self._all if self._claims[i] != Claim.OTHER]
        live = [i for i in possible if self._look(i) != "flat"]
        waves = [i for i in live if self._look(i) in ("wave", None)]
        possible = waves if live else possible
        generic = [i for i in possible if is_generic(self._names[i])]
        if len(self._names) > MAX_LEADS:  # among many, a channel with a name is what that says
            possible = generic
        if not possible or len(live) > MAX_LEADS:
            raise _no_ecg(self._names)
        chosen = self._pair(possible)
        if set(chosen) <= set(generic) and not self._has_rivals(chosen):
            return Choice(chosen)
        return Choice(
            chosen,
            "no channel is named as the ECG or shows heartbeats, so taking "
            f"{self._quoted(chosen)} is a guess; --leads picks from {_listed(self._names)}",
        )

    def _has_rivals(self, chosen: list[int]) -> bool:
        """Whether a channel that was left out could have been the ECG."""
        return any(
            index not in chosen
            and self._claims[index] != Claim.OTHER
            and self._look(index) != "flat"
            for index in self._all
        )

    def _pair(self, among: list[int]) -> list[int]:
        group = self._groups[_preferred(self._names, among)[0]]
        return _preferred(self._names, [i for i in among if self._groups[i] == group])

    def _heartbeats(self, index: int) -> float:
        evidence = self._evidence(index)
        return evidence.heartbeats if evidence else 0.0

    def _look(self, index: int) -> str | None:
        evidence = self._evidence(index)
        return evidence.look if evidence else None

    def _quoted(self, indices: Sequence[int]) -> str:
        return " and ".join(repr(self._names[index]) for index in indices)


def _preferred(names: Sequence[str], among: list[int]) -> list[int]:
    """The one or two best leads by name."""
    if len(among) <= MAX_LEADS and _rank(names[among[-1]], _FIRST_CHOICE) > 1:
        return among  # the input's own order stands, unless lead II comes second
    first = min(among, key=lambda index: _rank(names[index], _FIRST_CHOICE))
    others = [index for index in among if index != first]
    return [first, *sorted(others, key=lambda index: _rank(names[index], _SECOND_CHOICE))[:1]]


def _no_ecg(names: Sequence[str]) -> InputError:
    return InputError(f"no channel looks like an ECG; pick with --leads from {_listed(names)}")


def _rank(name: str, order: tuple[str, ...]) -> int:
    lead = lead_name(name)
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
    for simplify in (str.strip, lambda name: name.strip().casefold(), lead_name):
        simple = [simplify(name) for name in names]
        if simplify(lead) and not lead.isdecimal() and simplify(lead) in simple:
            return simple.index(simplify(lead))
    raise InputError(f"there is no lead {lead!r}; pick with --leads from {_listed(names)}")


def _listed(names: Sequence[str]) -> str:
    shown = ", ".join(f"{index} {name!r}" for index, name in enumerate(names[:_NAMES_SHOWN]))
    return shown + (f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else "")
