import numpy as np
import pytest

from rtmonitor.engine.alarms.catalog import ALARMS, AlarmType
from rtmonitor.holter.report.contents import compose
from rtmonitor.holter.report.page import render
from rtmonitor.holter.report.wording import describe
from rtmonitor.holter.review import Review
from rtmonitor.holter.trends import bin_edges, trends
from rtmonitor.settings import Settings
from rtmonitor.storage.eventlog import UserMark, event_line
from tests.holter.scripts import label, listed, results_of, review_of


def test_vt_is_a_run_that_is_fast_anywhere():
    slow_then_fast = [0.9] * 10 + [0.5] * 4
    intervals = [1] * 10 + slow_then_fast + [1] * 10 + [0.9] * 6 + [1] * 5
    review = review_of(intervals, "N" * 10 + "V" * 14 + "N" * 10 + "V" * 6)
    found = listed(review)
    assert describe(review.events.named("vt")[0][0]) == "14 beats at 77 bpm, up to 120"
    assert found["Ventricular tachycardia"] == [(10.9, 21)]
    assert found["Ventricular run"] == [(10.9, 21), (31.9, 36.4)]


def test_a_lethal_alarm_that_the_labels_do_not_explain_is_kept():
    review = review_of([1] * 10 + [0.4] * 25 + [1] * 5, episodes=[("vt", 10.4, 20.5)])
    assert listed(review)["Suspected VT"] == [(10.4, 20.5)]
    assert review.events.lists[0].kind.lethal
    review.do(label(10.4 + 0.4 * np.arange(5), "V"))
    assert {"Suspected VT", "Ventricular tachycardia"} <= set(listed(review))
    review.do(label(10.4 + 0.4 * np.arange(25), "V"))
    assert "Suspected VT" not in listed(review)


def test_bigeminy_trigeminy_and_rates_come_from_the_labels():
    labels = "NVNVNVNN" + "NVNVNN" + "NNVNNVNNVNNV"
    intervals = [1] * 40 + [1.5] * 10 + [1] * 20 + [0.4] * 10 + [1] * 10
    review = review_of(intervals, labels, [("bigeminy", 30, 35), ("brady", 1, 5)])
    found = listed(review)
    assert (found["Ventricular bigeminy"], found["Ventricular trigeminy"]) == ([(2, 6)], [(17, 26)])
    slowest, fastest = (
        review.events.named(name)[0].first("gravest") for name in ("brady", "tachy")
    )
    assert (slowest.rate, fastest.rate, review.events.count("brady")) == (40, 150, 1)


def test_orders():
    intervals = [1] * 5 + [0.8] * 5 + [1] * 5 + [0.4] * 3 + [1] * 5 + [0.7] * 4 + [1] * 2
    labels = "N" * 5 + "V" * 5 + "N" * 5 + "V" * 3 + "N" * 5 + "V" * 4
    (runs,) = review_of(intervals, labels).events.named("v_run")
    orders = {name: runs.order(name).tolist() for name in ("earliest", "longest", "fastest")}
    assert orders == {"earliest": [0, 1, 2], "longest": [0, 2, 1], "fastest": [1, 2, 0]}


def test_a_new_alarm_gets_its_list_and_a_lost_lead_leaves_the_beats_counted(monkeypatch):
    monkeypatch.setitem(ALARMS, "novel", AlarmType("Novel finding", "medium"))
    monkeypatch.setitem(ALARMS, "one_lead_off", AlarmType("One lead off", "low", technical=True))
    episodes = [("one_lead_off", 0, 30), ("novel", 3, 9), ("af", 10, 20, "flutter")]
    review = review_of([1] * 30, episodes=episodes)
    assert list(listed(review)) == ["Atrial flutter", "Novel finding", "One lead off"]
    assert len(review.summary.time) == 30


def test_trends_of_a_part_hold_that_part_alone():
    review = review_of([1] * 100 + [0.5] * 200, "V" * 10 + "N" * 100 + "V", [("af", 101, 150)])
    rate, ventricular, af = trends(review, bin_edges(104, 154))
    assert rate.lines[0][1].tolist() == pytest.approx([120] * 25)
    assert np.nansum(ventricular.bars[1]) == 1
    assert np.nan_to_num(af.bars[1]).tolist() == pytest.approx([100] * 23 + [0] * 2)


def test_a_long_pause_is_asystole_on_the_monitors_word_or_the_readers():
    review = review_of([1] * 10 + [5] + [1] * 10 + [5] + [1] * 20, episodes=[("asystole", 25, 30)])
    assert (listed(review)["Asystole"], len(listed(review)["Pause"])) == ([(25, 30)], 2)
    review.do(label([41, 42, 43], "deleted"))
    assert listed(review)["Asystole"] == [(25, 30), (40, 44)]


def test_marks_are_listed_and_reported(tmp_path):
    recording = review_of([1] * 20).recording
    recording.path = tmp_path / "a.hea"
    marks = (UserMark(10, 11, "dizzy"), UserMark(30, 31, "past the end"))
    (tmp_path / "a.events.jsonl").write_text("".join(map(event_line, marks)))
    review = Review(recording, results_of([1] * 20), Settings())
    assert listed(review) == {"Mark": [(10, 10)]}
    assert render(compose(review)).count(b"dizzy") == 2  # in its table, and over its strip


@pytest.mark.parametrize(("start", "suspected"), [(20.5, False), (20.0, False), (12.0, True)])
def test_a_brief_vt_alarm_that_turned_out_to_be_vf_is_not_suspected_vt(start, suspected):
    review = review_of([1] * 40, episodes=[("vt", start, 20.5), ("vf", 20.5, 30)])
    assert ("Suspected VT" in listed(review)) == suspected
