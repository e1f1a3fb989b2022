"""The figures of NAME.summary.json and of an archive's table."""

from typing import Any

from rtmonitor.holter.review import Review
from rtmonitor.holter.variability import Variability, variability, variability_by_window

VARIABILITY = (
    *("nn_intervals", "mean_nn", "sdnn", "rmssd", "pnn50", "triangular_index"),
    *("sdann", "sdnn_index", "lf", "hf", "lf_hf"),
)
ADDED = ("start", *VARIABILITY)  # since release 0.1.0, so they come after its columns
WINDOW_COLUMNS = ("start", "end", *VARIABILITY)


def figures_of(review: Review, start: float = 0.0) -> dict[str, Any]:
    """Seconds, beats a minute and counts. `start` is where the analysed part begins, in seconds."""
    recording, summary, count = review.recording, review.summary, review.events.count
    rates = {name: stretch.rate for name, stretch in summary.rate_examples.items()}
    figures = {
        "fs": recording.fs,
        "leads": ",".join(recording.leads),
        "calibrated": recording.calibrated,
        "duration": recording.duration,
        "unreadable": summary.unreadable.total,
        "beats": len(summary.time),
        "min_rate": rates.get("minimum"),
        "mean_rate": summary.mean_rate,
        "max_rate": rates.get("maximum"),
        "s_beats": summary.counts["S"],
        "v_beats": summary.counts["V"],
        "v_couplets": len(summary.ventricular.couplet_times),
        "v_runs": len(summary.ventricular.runs),
        "pauses": len(summary.pauses),
        "af_burden": summary.af_burden,
        **{n: count(n) + count(f"suspected_{n}") for n in ("st", "vt", "vf", "asystole")},
        "start": start,
    }
    return _rounded(figures | _variability_figures(variability(summary)))


def windows_of(review: Review, seconds: float, start: float = 0.0) -> list[dict[str, Any]]:
    """`WINDOW_COLUMNS` for each window of `seconds`. The last may be shorter."""
    return [
        _rounded({"start": start + first, "end": start + last} | _variability_figures(found))
        for first, last, found in variability_by_window(review.summary, seconds)
    ]


def _variability_figures(found: Variability | None) -> dict[str, Any]:
    """Milliseconds and ms², with pNN50 in per cent as it is published."""
    if found is None:
        return dict.fromkeys(VARIABILITY)
    derived = {
        "nn_intervals": found.intervals,
        "pnn50": None if found.pnn50 is None else 100 * found.pnn50,
        "lf_hf": found.lf / found.hf if found.lf is not None and found.hf else None,
    }
    return {
        name: derived[name] if name in derived else getattr(found, name) for name in VARIABILITY
    }


def _rounded(figures: dict[str, Any]) -> dict[str, Any]:
    return {name: round(v, 4) if isinstance(v, float) else v for name, v in figures.items()}
