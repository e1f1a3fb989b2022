import re
from datetime import datetime
from html.parser import HTMLParser

import numpy as np
import pytest

from rtmonitor.holter.analysis import analyze
from rtmonitor.holter.report import paper, shapes, strips, wording
from rtmonitor.holter.report.page import render
from rtmonitor.holter.summary import Summary
from rtmonitor.settings import Settings
from rtmonitor_replay import ArrayRecording
from tests.holter.scripts import summary_of


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.words = set(), [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.words.append(data)


def spikes(summary, widths, fs=360):
    """A 1 mV bump at each beat; a negative width turns it over."""
    time = np.arange(round(summary.results.duration * fs)) / fs
    bumps = zip(summary.results.beats["time"], widths, strict=True)
    return ArrayRecording(sum(np.sign(w) * np.exp(-(((time - t) / w) ** 2)) for t, w in bumps), fs)


def test_the_page_shows_the_figures_and_needs_nothing_else():
    episodes = [("vt", 11, 13), ("af", 20, 50), ("st", 20, 55), ("noise", 60.2, 60.7)]
    summary = summary_of([1] * 11 + [0.4] * 5 + [3] + [1] * 54, "N" * 10 + "V" * 6, episodes)
    recording = spikes(summary, [0.02] * 71)
    recording.started = datetime(2024, 3, 4, 23, 59, 30)
    page = Page(render(recording, summary, Settings(brady_bpm=45), ["it is cut short"]))
    for words in (
        "Not a medical device",
        "Warning: it is cut short",
        "Ventricular tachycardia: 1 episode, 2 s from 23:59:41",
        "Duration 1 min 11 s 71 beats Unreadable 0.5 s",
        "V · Ventricular 6 8.5 %",
        "Longest run 6 at 150 bpm",
        "Pauses: 1 Began Lasted Ended 23:59:43 3 s",
        "Atrial fibrillation: 1 Began Lasted Mean rate 23:59:50 30 s 60 bpm",
        "ST episodes: 1",
        "Minimum rate 48 bpm",
        "Maximum rate 96 bpm",
        "00:00 41 60 60 60",
        "SDNN",
        "PVC shapes",
        "brady_bpm = 45",
    ):
        assert words in page.text
    assert {value for name, value in page.attributes if name in ("href", "src")} == {"#grid"}
    assert not page.tags & {"script", "link", "img", "iframe"}


def test_a_disabled_alarm_is_not_reported_as_absent():
    found = summary_of([1] * 30)
    recording, off = spikes(found, [0.02] * 30), ("af", "st")
    assert "pauses, AF, ST episodes." in Page(render(recording, found, Settings())).text
    text = Page(render(recording, Summary(found.results, 2, off), Settings(disabled=off))).text
    assert "AF burden – switched off" in text
    assert "supraventricular runs, pauses." in text
    assert "not reported: Atrial fibrillation, ST deviation." in text


def test_text_from_the_file_stays_text(real_ecg):
    hostile = '"></title></svg><script>{{ 7 * 7 }}</script>'
    recording = ArrayRecording(real_ecg[:7200], 360, name=hostile, leads=[hostile])
    recording.notes = (hostile,)
    page = Page(render(recording, Summary(analyze(recording), 2), Settings(), [hostile]))
    assert "script" not in page.tags
    assert page.text.count(hostile) >= 5


@pytest.mark.parametrize("samples", [[], [0.5], [0.0] * 9000, [np.nan] * 9000], ids=len)
@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_recordings_with_nothing_in_them(samples, calibrated):
    recording = ArrayRecording(samples, 360, calibrated=calibrated)
    html = render(recording, Summary(analyze(recording), 2), Settings())
    assert "Mean rate – bpm" in Page(html).text
    assert not re.search(r"\b(nan|inf)\b", html)


@pytest.mark.parametrize("fs", [128, 1000])
def test_a_strip_is_true_to_its_grid(fs):
    summary = summary_of([1] * 30)
    strip = strips.rate_strips(spikes(summary, [0.03] * 30, fs), summary)[0]
    steps = np.array(re.findall(r"-?\d+", strip.paper.paths[0]), float).reshape(-1, 2)
    x, y = steps.cumsum(axis=0).T / paper.UNITS_PER_MM
    assert np.ptp(y) == pytest.approx(10, abs=0.4)
    assert np.diff([place for place, _ in strip.labels]) == pytest.approx(25)
    for place, _ in strip.labels:
        near = np.abs(x - place) < 10
        assert x[near][y[near].argmin()] == pytest.approx(place, abs=0.2)


def test_tall_waves_halve_the_gain_and_gaps_lift_the_pen():
    assert paper.fitting_gain([np.array([[-1.0, 4.0]])], calibrated=True) == 5
    assert paper.svg_path(np.arange(5.0), np.array([1, 2, np.nan, 2, 1])).count("M") == 2


def test_pvcs_are_grouped_by_shape():
    summary = summary_of([1] * 60, "NNV" * 20)
    recording = spikes(summary, ([0.01, 0.01, 0.05] * 3 + [0.01, 0.01, -0.05]) * 5)
    found = shapes.ventricular_shapes(recording, summary)
    assert [(shape.share, shape.first_seen) for shape in found] == [(0.75, 3), (0.25, 12)]


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0, "0 s"), (2.44, "2.4 s"), (59.97, "1 min"), (725, "12 min 5 s"), (86399, "24 h")],
)
def test_lengths_of_time(seconds, words):
    assert wording.format_duration(seconds) == words
