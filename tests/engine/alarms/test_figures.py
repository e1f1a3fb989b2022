"""The lethal alarms on real records, with the shipped models. CI fails if these figures fall."""

import pytest

from rtmonitor import Alarm, Monitor
from rtmonitor.engine.alarms.catalog import ALARMS
from rtmonitor.scoring.databases import choose_records, load_signal
from rtmonitor.scoring.evaluation import Evaluation
from rtmonitor.scoring.figures import figures


def measured(data, *sets):
    evaluation = Evaluation(data)
    scores = [evaluation.score(*pair) for pair in choose_records(data, sets)]
    return {key: figure.values for key, figure in figures(scores).items()}


def test_flutter_in_207_is_caught(data):
    assert measured(data, "mitdb/207")["vf_caught"]["percent"] == 100


def test_fibrillation_in_cu01_is_caught_within_ten_seconds(data):
    assert measured(data, "cudb/cu01")["vf_delay"]["median_s"] <= 10


@pytest.mark.parametrize(
    ("record", "lethal"),
    [("205", {"vt"}), ("223", {"vt"}), ("100", set()), ("101", set()), ("103", set())],
)
def test_lethal_alarms_in_mitdb(data, record, lethal):
    signal = load_signal(data, "mitdb", record)
    events = Monitor(signal.fs, 2).push(signal.samples)
    assert {e.name for e in events if isinstance(e, Alarm) and ALARMS[e.name].lethal} == lethal


def test_vt_is_caught_and_false_lethal_alarms_are_rare(data):
    found = measured(data, "mitdb", "vfdb", "svdb")
    assert found["vt_caught"]["percent"] >= 90
    assert found["false_lethal"]["per_hour"] <= 0.2


def test_noise_raises_few_lethal_alarms(data):
    assert measured(data, "nstdb")["false_lethal_nstdb"]["count"] <= 6


def test_icu_alarms(data):
    icu = measured(data, "icu-alarms")["icu"]
    assert icu["kept"] >= 92
    assert icu["silenced"] >= 90
    assert icu["score"] >= 82
