import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor.events import Alarm, Beat, Relabel
from rtmonitor.storage.results import Collector
from rtmonitor.storage.rtm import write_rtm
from rtmonitor_drivers import InputError
from rtmonitor_replay.annotations import read_annotations


def written(folder, events, duration, fs):
    collector = Collector()
    collector.add(events)
    write_rtm(folder / "r.rtm", collector.results(duration), fs)
    return wfdb.rdann(str(folder / "r"), "rtm")


def test_final_labels_brackets_and_rhythm_marks(tmp_path):
    events = [
        Beat(1.0, 1.3, "N"),
        Beat(1.5, 1.8, "N"),
        Relabel(1.5, 2.5, "S"),
        Beat(2.4, 2.7, "V"),
        Alarm(2.0, 6.0, "vf", "on", "high"),
        Alarm(9.0, 11.0, "vf", "off", "high"),
        Alarm(12.0, 20.0, "af", "on", "medium"),
        Alarm(15.0, 25.0, "af", "off", "medium"),
        Alarm(15.0, 26.0, "af", "on", "medium"),
        Alarm(28.0, 29.0, "vf", "on", "high"),
    ]
    marks = written(tmp_path, events, 30.0, 250)
    assert list(zip(marks.sample, marks.symbol, marks.aux_note, strict=True)) == [
        (250, "N", ""),
        (375, "S", ""),
        (500, "[", ""),
        (600, "V", ""),
        (2250, "]", ""),
        (3000, "+", "(AFIB"),
        (3750, "+", "(N"),
        (3750, "+", "(AFIB"),
        (7000, "[", ""),
        (7499, "]", ""),
    ]
    assert marks.fs == 250


def test_no_beats(tmp_path):
    assert len(written(tmp_path, [], 0.0, 360).sample) == 0


@given(
    beats=st.lists(
        st.tuples(st.integers(1, 2000) | st.integers(1, 2**33), st.sampled_from("NSVFQ")),
        min_size=1,
    ),
    fs=st.sampled_from([128, 360, 513.625, 10_000]),
)
def test_wfdb_reads_back_any_beats(tmp_path_factory, beats, fs):
    samples = np.cumsum([step for step, _ in beats])
    labels = [label for _, label in beats]
    events = [Beat(sample / fs, 0, label) for sample, label in zip(samples, labels, strict=True)]
    marks = written(tmp_path_factory.mktemp("rtm"), events, samples[-1] / fs + 1, fs)
    assert (marks.sample.tolist(), marks.symbol, marks.fs) == (samples.tolist(), labels, fs)


def test_a_newer_version_is_refused(tmp_path):
    written(tmp_path, [Beat(1.0, 1.3, "N")], 2.0, 360)
    assert read_annotations(tmp_path / "r", "rtm", 360).time.tolist() == [1.0]
    path = tmp_path / "r.rtm"
    path.write_bytes(path.read_bytes().replace(b"version 1", b"version 2"))
    with pytest.raises(InputError, match="newer rtmonitor"):
        read_annotations(tmp_path / "r", "rtm", 360)
