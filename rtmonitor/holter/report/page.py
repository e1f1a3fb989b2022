"""Gathers the report's parts, and fills in the page."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import jinja2

from rtmonitor import __version__
from rtmonitor.engine.alarms.catalog import ALARMS, AlarmType
from rtmonitor.holter.periods import hours
from rtmonitor.holter.report import paper, shapes, wording
from rtmonitor.holter.report.strips import event_strips, rate_strips
from rtmonitor.holter.report.trends import trends
from rtmonitor.holter.summary import RATE_INTERVALS, Summary
from rtmonitor.holter.variability import variability
from rtmonitor.settings import Settings
from rtmonitor.storage.results import Episode
from rtmonitor_replay import Recording

LISTED_EPISODES = 10  # the longest of each kind; the CSV export has them all


@dataclass(frozen=True, slots=True)
class AlarmTotal:
    """All the episodes of one alarm."""

    kind: AlarmType
    count: int
    seconds: float
    longest: Episode


def render(
    recording: Recording,
    summary: Summary,
    settings: Settings,
    remarks: Sequence[str] = (),
    model: Path | None = None,
) -> str:
    """The page. `remarks` are the warnings that reading the file gave."""
    clock = wording.Clock(recording.started, recording.duration, recording.dated)
    usual = asdict(Settings())
    changed = {
        name: value
        for name, value in asdict(settings).items()
        if value != usual[name] and name != "physionet_url"
    }
    return _template().render(
        version=__version__,
        recording=recording,
        summary=summary,
        remarks=remarks,
        changed_settings=changed,
        model=model,
        clock=clock,
        alarms=_alarm_totals(summary),
        hours=hours(summary, clock.started),
        trends=trends(recording, summary, clock),
        variability=variability(summary),
        shapes=_shapes_on_paper(recording, summary),
        rate_strips=rate_strips(recording, summary),
        event_strips=event_strips(recording, summary),
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for show in (
        wording.format_duration,
        wording.format_number,
        wording.format_percent,
        wording.format_elapsed,
    ):
        environment.filters[show.__name__] = show
    environment.globals |= {
        "ALARMS": ALARMS,
        "LISTED_EPISODES": LISTED_EPISODES,
        "RATE_INTERVALS": RATE_INTERVALS,
        "SAMPLED_BEATS": shapes.SAMPLED_BEATS,
        "UNITS_PER_MM": paper.UNITS_PER_MM,
        "HEADROOM": paper.HEADROOM,
        "LANE": paper.LANE,
    }
    return environment.get_template("page.html")


def _alarm_totals(summary: Summary) -> list[AlarmTotal]:
    return [
        AlarmTotal(
            kind,
            len(episodes),
            sum(episode.duration for episode in episodes),
            max(episodes, key=lambda episode: episode.duration),
        )
        for name, kind in ALARMS.items()
        if (episodes := summary.results.named(name))
    ]


def _shapes_on_paper(
    recording: Recording, summary: Summary
) -> list[tuple[bool, shapes.Shape, paper.Paper]]:
    """Whether each is ventricular, and its drawing. All share a gain, so that they compare."""
    ventricular = shapes.ventricular_shapes(recording, summary)
    normal = shapes.normal_shape(recording, summary) if ventricular else None
    every = [*([normal] if normal else []), *ventricular]
    gain = paper.fitting_gain([shape.wave for shape in every], recording.calibrated)
    return [
        (shape is not normal, shape, paper.on_paper(shape.wave, gain, recording.calibrated))
        for shape in every
    ]
