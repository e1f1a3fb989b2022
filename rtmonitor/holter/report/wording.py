"""Formatting of durations, numbers, events and corrections."""

from rtmonitor.holter.corrections.editor import Changes
from rtmonitor.holter.event_lists import Finding
from rtmonitor.holter.summary import Summary

UNKNOWN = "–"


def format_duration(seconds: float | None) -> str:
    """Such as "2.4 s", "12 min 5 s" or "23 h 59 min"."""
    if seconds is None:
        return UNKNOWN
    if round(seconds, 1) < 60:
        return f"{seconds:.1f} s" if round(seconds, 4) % 1 else f"{seconds:.0f} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s" if rest else f"{minutes} min"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if minutes else f"{hours} h"


def format_number(value: float | None, digits: int = 0) -> str:
    """A number with thousands separators and `digits` decimals; a dash for None."""
    return UNKNOWN if value is None else f"{value:,.{digits}f}"


def format_percent(share: float | None) -> str:
    """A share from 0 to 1 as a percentage. One under 0.1 % is not rounded to zero."""
    if share is None:
        return UNKNOWN
    return "< 0.1 %" if 0 < share < 0.001 else f"{100 * share:.1f} %"


def format_count(count: int, noun: str) -> str:
    """Such as "1 beat" or "2,400 beats"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def af_title(summary: Summary) -> str:
    """A short name for all the time of the `af` alarm, after the kinds that it holds."""
    kinds = {kind for kind, seconds in summary.af_seconds.items() if seconds}
    if kinds == {"flutter"}:
        return "Atrial flutter"
    return "AF" if kinds <= {"fibrillation"} else "AF or flutter"


def describe(finding: Finding) -> str:
    """An event's size in a few words, such as "6 beats at 150 bpm"."""
    kind, rate = finding.kind, finding.rate
    if finding.beats == 1:
        return f"{60 / rate:.2f} s after the beat before" if rate else ""
    if finding.beats:
        peak = f", up to {finding.peak_rate:.0f}" if finding.peak_rate else ""
        return f"{finding.beats:,} beats at {format_number(rate)} bpm{peak}"
    words = [format_duration(finding.duration)] if finding.duration else []
    if rate:
        extreme = {"slowest": "down to", "fastest": "up to"}.get(kind.gravest, "mean")
        words.append(f"{extreme} {rate:.0f} bpm")
    return ", ".join(filter(None, [*words, finding.note]))


def describe_changes(changes: Changes) -> str:
    """What the reader corrected, such as "12 beats relabelled, 1 episode rejected"; or ""."""
    counted = (
        (changes.relabelled, "beat", "relabelled"),
        (changes.added, "beat", "added"),
        (changes.deleted, "beat", "deleted"),
        (changes.artefact_beats, "beat", "marked as artefact"),
        (changes.episodes_rejected, "episode", "rejected"),
        (changes.episodes_added, "episode", "added"),
        (changes.episodes_moved, "episode", "moved"),
    )
    parts = [f"{format_count(count, noun)} {verb}" for count, noun, verb in counted if count]
    if changes.artefact_seconds:
        parts.append(f"{format_duration(changes.artefact_seconds)} marked as artefact")
    return ", ".join(parts)
