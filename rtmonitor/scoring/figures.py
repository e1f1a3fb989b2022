"""The headline figures, pooled over sets of records."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rtmonitor.scoring.alarms import Decisions, icu_score
from rtmonitor.scoring.databases import DS2, in_set
from rtmonitor.scoring.record import Score
from rtmonitor.scoring.tally import Tally, percent

Values = dict[str, float | None]
Scores = Sequence[Score]
Measured = tuple[Values, str] | None


@dataclass(frozen=True, slots=True)
class Figure:
    """A measurement, and what it rests on."""

    title: str
    values: Values
    text: str
    records: int
    basis: str


def shown(value: float | None, digits: int = 2) -> str:
    """A number for a table."""
    return "-" if value is None else f"{value:.{digits}f}"


def _gross(name: str, scores: Scores) -> Measured:
    total = sum((score.tallies[name] for score in scores), Tally())
    return {"se": total.sensitivity, "ppv": total.predictivity}, str(total)


def _v_by_class(scores: Scores) -> Measured:
    return _gross("v_by_class", scores) if "v_by_class" in scores[0].tallies else None


def _label_delay(scores: Scores) -> Measured:
    delays = [delay for score in scores for delay in score.label_delays]
    if not delays:
        return None
    median = 1000 * float(np.median(delays))
    return {"median_ms": median}, f"{median:.0f} ms"


def _caught(field: str, scores: Scores) -> Measured:
    delays = [delay for score in scores for delay in getattr(score, field)]
    caught = sum(delay is not None for delay in delays)
    share = percent(caught, len(delays))
    values = {"percent": share, "caught": caught, "episodes": len(delays)}
    return (values, f"{shown(share, 1)} % ({caught} of {len(delays)})") if delays else None


def _delay(field: str, scores: Scores) -> Measured:
    delays = [delay for score in scores for delay in getattr(score, field) if delay is not None]
    if not delays:
        return None
    median, late = np.percentile(delays, [50, 90]).tolist()
    return {"median_s": median, "p90_s": late}, f"{median:.1f} s; {late:.1f} s"


def _rates(counts: Decisions) -> tuple[float | None, float | None]:
    return (
        percent(counts.true_yes, counts.true_yes + counts.false_no),
        percent(counts.true_no, counts.true_no + counts.false_yes),
    )


def _windows(field: str, scores: Scores) -> Measured:
    counts = [getattr(score, field) for score in scores if score.vf_windows]
    if not counts:
        return None
    se, sp = _rates(Decisions(*np.sum(counts, axis=0).tolist()))
    return {"se": se, "sp": sp}, f"{shown(se)} / {shown(sp)}"


def _false_lethal(scores: Scores) -> Measured:
    if any(score.false_lethal is None for score in scores):
        return None
    count = sum(len(score.false_lethal or ()) for score in scores)
    hours = sum(score.duration for score in scores) / 3600
    values: Values = {"count": count, "hours": hours, "per_hour": count / hours}
    return values, f"{count / hours:.2f} an hour ({count} in {hours:.1f} h)"


def _icu(name: str | None, scores: Scores) -> Measured:
    answers = [score.icu[1:] for score in scores if score.icu and name in (None, score.icu[0])]
    if not answers:
        return None
    counts = Decisions.of(answers)
    kept, silenced = _rates(counts)
    values = {"kept": kept, "silenced": silenced, "score": icu_score(counts), **counts._asdict()}
    if name is None:
        return values, f"{shown(kept, 1)} %; {shown(silenced, 1)} %; {icu_score(counts):.1f}"
    true, false = counts.true_yes + counts.false_no, counts.true_no + counts.false_yes
    return values, f"{counts.true_yes} of {true}; {counts.true_no} of {false}"


_FIRST_LEAD = "first lead alone"
_VF_SETS = ("cudb", "vfdb", "mitdb/207")
_WITHOUT_232 = tuple(f"mitdb/{r}" for r in DS2 if r != "232")  # it holds most of the S beats
_ICU_ALARMS = ("asystole", "extreme_brady", "extreme_tachy", "vf", "vt")
_qrs, _v, _s = (partial(_gross, name) for name in ("qrs", "v", "s"))

# The key in JSON, the title, the sets of records, and the measure.
_FIGURES: list[tuple[str, str, tuple[str, ...], Callable[[Scores], Measured]]] = [
    ("qrs_mitdb", "QRS, mitdb", ("ds1", "ds2"), _qrs),
    ("qrs_mitdb_first_lead", f"QRS, mitdb, {_FIRST_LEAD}", ("ds1", "ds2"), _qrs),
    ("qrs_paced", "QRS, paced mitdb", ("paced",), _qrs),
    ("qrs_nstdb", "QRS, nstdb", ("nstdb",), _qrs),
    ("qrs_svdb", "QRS, svdb", ("svdb",), _qrs),
    ("v_ds2", "V, DS2", ("ds2",), _v),
    ("v_ds2_first_lead", f"V, DS2, {_FIRST_LEAD}", ("ds2",), _v),
    ("v_ds1", "V, DS1", ("ds1",), _v),
    ("v_svdb", "V, svdb", ("svdb",), _v),
    ("v_svdb_classes", "V, svdb, 30 shape classes corrected", ("svdb",), _v_by_class),
    ("v_nstdb", "V, nstdb", ("nstdb",), _v),
    ("s_svdb", "S, svdb", ("svdb",), _s),
    ("s_ds2", "S, DS2", ("ds2",), _s),
    ("s_ds2_without_232", "S, DS2 without 232", _WITHOUT_232, _s),
    ("couplets", "Couplets, mitdb", ("ds1", "ds2"), partial(_gross, "couplets")),
    ("short_runs", "Short runs, mitdb", ("ds1", "ds2"), partial(_gross, "short_runs")),
    ("long_runs", "Long runs, mitdb", ("ds1", "ds2"), partial(_gross, "long_runs")),
    ("label_delay", "R wave to first label, median", ("ds1", "ds2"), _label_delay),
    ("vf_caught", "VF episodes caught", _VF_SETS, partial(_caught, "vf_delays")),
    ("vf_delay", "VF delay: median; 90th percentile", _VF_SETS, partial(_delay, "vf_delays")),
    ("vf_windows", "VF windows, Se / Sp", _VF_SETS, partial(_windows, "vf_windows")),
    (
        "vf_windows_without_vt",
        "VF windows outside reference VT, Se / Sp",
        _VF_SETS,
        partial(_windows, "vf_windows_without_vt"),
    ),
    ("vt_caught", "VT episodes caught", ("mitdb", "vfdb"), partial(_caught, "vt_delays")),
    (
        "vt_delay",
        "VT delay: median; 90th percentile",
        ("mitdb", "vfdb"),
        partial(_delay, "vt_delays"),
    ),
    ("false_lethal", "False lethal alarms, DS2 and svdb", ("ds2", "svdb"), _false_lethal),
    ("false_lethal_nstdb", "False lethal alarms, nstdb", ("nstdb",), _false_lethal),
    ("icu", "ICU: true kept; false silenced; score", ("icu-alarms",), partial(_icu, None)),
    *(
        (f"icu_{name}", f"ICU, {name}", ("icu-alarms",), partial(_icu, name))
        for name in _ICU_ALARMS
    ),
    (
        "af_duration",
        "AF duration",
        ("ds1", "ds2", "cpsc2021"),
        partial(_gross, "af_duration"),
    ),
    ("st_episodes", "ST episodes, qtdb", ("qtdb",), partial(_gross, "st_episodes")),
]


def figures(scores: Iterable[Score]) -> dict[str, Figure]:
    """Every figure that the scored records allow. Pairs are gross Se / +P in percent."""
    listed, found = list(scores), {}
    for key, title, sets, measure in _FIGURES:
        chosen = [
            score
            for score in listed
            if score.first_lead == title.endswith(_FIRST_LEAD)
            and any(in_set(name, score.database, score.record) for name in sets)
        ]
        if chosen and (measured := measure(chosen)):
            basis = " and ".join(sorted({score.basis for score in chosen}, reverse=True))
            found[key] = Figure(title, *measured, len(chosen), basis)
    return found
