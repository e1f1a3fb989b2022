"""Intervals, ST levels, pacing and the kinds of AF, from scripted results."""

from dataclasses import replace

import numpy as np
import pytest

from rtmonitor.events import Alarm, Beat, Status
from rtmonitor.holter.figures import figures_of, windows_of
from rtmonitor.holter.report.contents import compose
from rtmonitor.holter.report.page import render
from rtmonitor.holter.review import Review
from rtmonitor.holter.trends import bin_edges, trends
from rtmonitor.settings import Settings
from rtmonitor.storage.results import Collector
from tests.holter.scripts import label, review_of, spikes

BLANK = Status(0, 60, "", 0, 0, (None,), (1.0,), True)
MEASURED = replace(BLANK, pr=0.16, qrs=0.09, qt=0.4, qtc=0.42, st=(0.02,), st_level=(0.25,))


def reviewed(statuses, alarms=(), paced=(), **settings):
    """A beat each second, and a status each 30 s."""
    collector = Collector()
    for second in range(1, 30 * len(statuses)):
        letter, shape = ("Q", "paced") if second in paced else ("N", None)
        collector.add([Beat(second, second, letter, rr=1.0, morphology=shape)])
    for count, status in enumerate(statuses, 1):
        collector.add_status(replace(status, time=30.0 * count))
    collector.add(alarms)
    results = collector.results(30.0 * len(statuses))
    return Review(spikes(results), results, Settings(**settings))


def page(review):
    return render(compose(review)).decode()


def test_the_figures_are_medians_of_the_readable_trend():
    statuses = [replace(MEASURED, qtc=qtc) for qtc in (0.41, 0.42, 0.48, 0.9, 0.9)]
    review = reviewed(statuses, [Alarm(100, 160, "noise", "on", "medium")], qtc_formula="bazett")
    expected = {"pr_ms": 160, "qrs_ms": 90, "qt_ms": 400, "qtc_ms": 420, "qtc_formula": "bazett"}
    expected |= {"intervals_unmeasured": None, "st_level_1": 0.25, "st_level_2": None}
    assert expected.items() <= figures_of(review).items()
    assert all(words in page(review) for words in ("QTc (Bazett)", ">480<", "+0.25", "60 %"))
    charts = {trend.name: trend for trend in trends(review, bin_edges(0, 150))}
    assert charts["qtc"].lines[0][1] == pytest.approx([410, 420, 480, np.nan, np.nan], nan_ok=True)
    assert charts["st_level"].lines[0][1][0] == 0.25


def test_what_was_never_measured_is_blank_with_the_commonest_reason():
    no_p = replace(MEASURED, pr=None, unmeasured="no steady P wave")
    review = reviewed([replace(BLANK, unmeasured="too few normal beats"), no_p, no_p])
    review.do(label([5], "V"))
    figures = figures_of(review)
    assert (figures["pr_ms"], figures["intervals_unmeasured"]) == (None, "no steady P wave")
    assert "PR not measured: no steady P wave." in page(review)


def test_a_paced_rhythm_has_no_variability_and_no_word_on_st():
    paced = [second for second in range(120) if second % 10 < 6]
    review = reviewed([replace(BLANK, unmeasured="paced")] * 4, paced=paced)
    figures, report = figures_of(review), page(review)
    assert (figures["sdnn"], figures["hrv_unmeasured"]) == (None, "the rhythm is paced")
    assert figures["paced_beats"] == 71
    assert "Not measured: the rhythm is paced." in report
    assert "ST not measured: paced." in report
    assert "ST episodes" not in report
    review.do(label(paced[1:], "N"))
    assert figures_of(review)["sdnn"] == 0


def test_only_the_paced_part_is_left_out_of_variability():
    review = reviewed([MEASURED] * 6, paced=[second for second in range(60) if second % 10 < 7])
    assert [window["nn_intervals"] for window in windows_of(review, 60)] == [None, 60, 60]
    assert figures_of(review)["nn_intervals"] <= 123


@pytest.mark.parametrize(
    ("name", "kinds", "prevailing"),
    [
        ("af", ["fibrillation or flutter", *["flutter"] * 3], "flutter"),
        ("af", ["fibrillation"] * 7 + ["flutter"], "fibrillation"),
        ("af", ["fibrillation", "fibrillation", "flutter", "flutter"], "fibrillation or flutter"),
        ("vf", ["flutter", "fibrillation"], "fibrillation"),
        ("vf", ["fibrillation", "flutter", "flutter"], "flutter"),
    ],
)
def test_an_episode_is_named_after_the_kind_that_prevailed(name, kinds, prevailing):
    collector = Collector()
    for start in (0, 100):
        collector.add([Alarm(start, start, name, "on", "medium", "", kinds[0])])
        for kind in kinds[1:-1]:
            collector.add_kind(name, kind)
        collector.add([Alarm(start + 90, start + 90, name, "off", "medium", "", kinds[-1])])
    assert [episode.kind for episode in collector.results(200).episodes] == [prevailing] * 2


def test_the_burden_is_given_by_kind():
    episodes = [("af", 0, 10, "fibrillation"), ("af", 20, 50, "flutter"), ("noise", 30, 40)]
    episodes += [("af", 60, 90, "fibrillation or flutter")]
    review = review_of([1] * 109, episodes=episodes)
    burdens = {name: value for name, value in figures_of(review).items() if "burden" in name}
    assert burdens == {
        "af_burden": 0.6,
        "fibrillation_burden": 0.1,
        "flutter_burden": 0.2,
        "fibrillation_or_flutter_burden": 0.3,
    }
    assert {events.kind.title for events in review.events.named("af")} == {
        "Atrial fibrillation",
        "Atrial flutter",
        "Atrial fibrillation or flutter",
    }


def test_no_heartbeat_is_unreadable_time_and_one_lead_off_is_not():
    evidence = "the first lead shows no heart"
    alarms = [Alarm(t, t, "no_heartbeat", state, "medium") for t, state in ((0, "on"), (20, "off"))]
    review = reviewed(
        [MEASURED] * 2, [*alarms, Alarm(30, 30, "one_lead_off", "on", "low", evidence)]
    )
    assert review.summary.unreadable.total == 20
    note = review.events.named("one_lead_off")[0][0].note
    assert note == f"lead {review.recording.leads[0]} shows no heart"
