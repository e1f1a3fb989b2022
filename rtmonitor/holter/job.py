"""One recording, from its file to its results on disk."""

import glob
import hashlib
import json
import logging
import os
import threading
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from rtmonitor.holter import export
from rtmonitor.holter.bulklog import event_lines
from rtmonitor.holter.corrections.journal import JOURNAL_SUFFIX, Journal, OtherRecordingError
from rtmonitor.holter.review import ANALYSED_AGAIN, ANNOTATIONS_SUFFIX, Review
from rtmonitor.inputs.beat_finder import find_beats
from rtmonitor.settings import Settings
from rtmonitor.storage.rtm import write_rtm
from rtmonitor_drivers import InputError
from rtmonitor_drivers.atomic import replacing
from rtmonitor_replay import open_recording

_log = logging.getLogger(__name__)

VERSION = 1
SUMMARY = ".summary.json"  # written last, so its presence shows that the others are whole
ANNOTATIONS, EVENTS, REPORT = ".rtm", ".events.jsonl", ".html"
BEATS, ALARMS, EPISODES = ".beats.csv", ".alarms.csv", ".episodes.csv"
CORRECTIONS, CORRECTED = JOURNAL_SUFFIX, ANNOTATIONS_SUFFIX  # the first is the reader's: only read
OUTPUTS = (ANNOTATIONS, EVENTS, REPORT, BEATS, ALARMS, EPISODES, CORRECTED, SUMMARY)

MIN_READABLE_SHARE = 0.05  # under this, a wrong option is likelier than a bad recording
# Catching warnings is global to the process, and a cluster's workers run jobs in threads.
_OPENING = threading.Lock()


@dataclass(frozen=True, slots=True)
class AnalysisOptions:
    """Everything but the file that decides a result."""

    settings: Settings
    model: Path | None = None
    fs: float | None = None
    units: str | None = None
    leads: str | None = None

    def digest(self) -> str:
        """Changes with any option, with the classifier and with rtmonitor's own code."""
        options: dict[str, Any] = asdict(self) | {"model": None}
        del options["settings"]["physionet_url"]
        digest = hashlib.sha256(json.dumps(options).encode())
        package = Path(__file__).parents[1]
        for path in [*sorted(package.rglob("*.py")), *sorted(package.rglob("*.npz")), self.model]:
            digest.update(path.read_bytes() if path else b"")
        return digest.hexdigest()


@dataclass(frozen=True, slots=True)
class Job:
    """What a worker needs to know. Paths are absolute, so that any worker finds them."""

    source: Path
    name: str
    """Of the results, within `folder`; it may lead through subfolders."""
    folder: Path
    options: AnalysisOptions
    outputs: tuple[str, ...]
    fingerprint: str
    """A hash of the input files' sizes and times, and of the options."""
    size: int = 0

    def path(self, suffix: str) -> Path:
        """Where one of the results goes."""
        return self.folder / f"{self.name}{suffix}"


@dataclass(frozen=True, slots=True)
class Outcome:
    """A job's figures and warnings, or its error. `resumed` if an earlier run did the work."""

    name: str
    source: str
    figures: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    error: str | None = None
    resumed: bool = False


def stored_summary(job: Job) -> dict[str, Any]:
    """The summary JSON that an earlier run wrote; empty if there is none that can be read."""
    try:
        content = dict(json.loads(job.path(SUMMARY).read_bytes()))
        newer = content["version"] > VERSION
    except (OSError, ValueError, TypeError, KeyError, RecursionError):
        return {}
    if newer:
        raise InputError(f"{job.path(SUMMARY)} is from a newer rtmonitor: upgrade, or change --out")
    return content


def earlier_outcome(job: Job) -> Outcome | None:
    """The outcome of an earlier run, if its results are whole and would come out the same."""
    left = stored_summary(job)
    try:
        sizes = {suffix: job.path(suffix).stat().st_size for suffix in job.outputs}
        if left["fingerprint"] == job.fingerprint and sizes.items() <= left["files"].items():
            remarks = tuple(left["warnings"])
            return Outcome(job.name, str(job.source), dict(left["figures"]), remarks, resumed=True)
    except (OSError, KeyError, TypeError, ValueError, AttributeError):
        pass
    return None


def run_job(job: Job, on_progress: Callable[[float], object] | None = None) -> Outcome:
    """Analyse a recording and write its results. `on_progress` gets the share done, 0 to 1.

    Any error is returned in the outcome and not raised, so that an archive run goes on.
    """
    try:
        return _run(job, on_progress)
    except InputError as error:
        cause = str(error)
    except OSError as error:
        cause = f"cannot use {error.filename or job.folder}: {error.strerror or error}"
    except Exception as error:
        cause = f"{job.source} met a fault in rtmonitor; please report it: {error!r}"
        _log.debug("the analysis of %s failed", job.source, exc_info=True)
    return Outcome(job.name, str(job.source), error=cause)


def _run(job: Job, on_progress: Callable[[float], object] | None) -> Outcome:
    from rtmonitor.holter.analysis import analyze  # only workers need to load the engine

    options = job.options
    with _OPENING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        recording = open_recording(
            job.source,
            fs=options.fs,
            units=options.units,
            leads=options.leads,
            find_beats=find_beats,
        )
    remarks = tuple(str(warning.message) for warning in caught if warning.category is UserWarning)

    try:
        journal = Journal(job.path(CORRECTIONS), recording)
    except OtherRecordingError as error:
        journal = None
        cause = str(error).replace(os.path.join(job.path("").parent, ""), "")
        remarks += (f"no corrections were applied, as {cause}",)

    job.path(SUMMARY).unlink(missing_ok=True)
    for suffix in OUTPUTS:  # what a killed run left half written
        path = job.path(suffix)
        for draft in path.parent.glob(f".{glob.escape(path.name)}.*.part"):
            draft.unlink(missing_ok=True)
    with replacing(job.path(EVENTS)) as log:
        results = analyze(
            recording,
            options.settings,
            options.model,
            on_events=lambda events: log.write(event_lines(events)),
            on_progress=on_progress,
        )
    write_rtm(job.path(ANNOTATIONS), results, recording.fs)
    review = Review(recording, results, options.settings, journal)
    if review.analysed_again:
        remarks += (f"{job.source}: {ANALYSED_AGAIN}",)
    if review.summary.readable_seconds < MIN_READABLE_SHARE * recording.duration:
        remarks += (f"{job.source}: next to nothing is readable; check --leads and --units",)
    if BEATS in job.outputs:
        export.write_beats(job.path(BEATS), review)
    if EPISODES in job.outputs:
        export.write_episodes(job.path(EPISODES), review)
    if CORRECTED in job.outputs:
        review.write_annotations(job.path(CORRECTED))
    if ALARMS in job.outputs:
        export.write_alarms(job.path(ALARMS), results)
    if REPORT in job.outputs:
        from rtmonitor.holter.report.contents import compose
        from rtmonitor.holter.report.page import render

        # The report may be passed on, and the folders of this computer are no part of it.
        short = [remark.replace(os.path.join(job.source.parent, ""), "") for remark in remarks]
        with replacing(job.path(REPORT)) as page:
            page.write(render(compose(review, short, options.model)))

    outcome = Outcome(job.name, str(job.source), _figures(review), remarks)
    content = {
        "version": VERSION,
        "source": outcome.source,
        "figures": outcome.figures,
        "warnings": remarks,
        "fingerprint": job.fingerprint,
        "files": {suffix: job.path(suffix).stat().st_size for suffix in job.outputs},
    }
    with replacing(job.path(SUMMARY)) as file:
        file.write(json.dumps(content, indent=2).encode() + b"\n")
    return outcome


def _figures(review: Review) -> dict[str, Any]:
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
    }
    return {name: round(v, 4) if isinstance(v, float) else v for name, v in figures.items()}
