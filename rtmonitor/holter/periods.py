"""The recording cut into hours."""

from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

import numpy as np

from rtmonitor.engine.findings import S, V
from rtmonitor.holter.summary import Floats, Summary, mean_rate

HOUR = 3600


@dataclass(frozen=True, slots=True)
class Period:
    """Runs and pauses belong to the period in which they begin. Times are seconds."""

    start: float
    end: float
    beats: int
    lowest_rate: float | None
    mean_rate: float | None
    highest_rate: float | None
    v_beats: int
    v_couplets: int
    v_runs: int
    s_beats: int
    s_runs: int
    pauses: int
    af: float
    unreadable: float


def hours(summary: Summary, started: datetime | None) -> list[Period]:
    """Hours of the clock if the start is known, or else hours since the start."""
    duration = summary.results.duration
    into_hour = started.minute * 60 + started.second if started else 0
    inner = np.arange(HOUR - into_hour, duration, HOUR)
    return periods(summary, np.concatenate([[0], inner, [duration]]))


def periods(summary: Summary, edges: Floats) -> list[Period]:
    """The figures of each period between consecutive `edges`, which are seconds."""

    def counted(times: Floats | list[float]) -> list[int]:
        return list(map(int, np.diff(np.searchsorted(times, [-np.inf, *edges[1:-1], np.inf]))))

    v, s = summary.ventricular, summary.supraventricular
    beats = counted(summary.time)
    couplets, pauses = counted(v.couplet_times), counted([p.start for p in summary.pauses])
    v_runs, s_runs = (counted([run.start for run in ectopy.runs]) for ectopy in (v, s))
    af = summary.readable_af.seconds_between(edges[:-1], edges[1:])
    unreadable = summary.unreadable.seconds_between(edges[:-1], edges[1:])
    centred = summary.centred_rates
    found = []
    for at, (first, last) in enumerate(pairwise(np.cumsum([0, *beats]))):
        rates, labels = centred[first:last], summary.label[first:last]
        rates = rates[np.isfinite(rates)]
        found.append(
            Period(
                start=float(edges[at]),
                end=float(edges[at + 1]),
                beats=beats[at],
                lowest_rate=float(rates.min()) if len(rates) else None,
                mean_rate=mean_rate(summary.rr[first:last]),
                highest_rate=float(rates.max()) if len(rates) else None,
                v_beats=int((labels == V).sum()),
                v_couplets=couplets[at],
                v_runs=v_runs[at],
                s_beats=int((labels == S).sum()),
                s_runs=s_runs[at],
                pauses=pauses[at],
                af=float(af[at]),
                unreadable=float(unreadable[at]),
            )
        )
    return found
