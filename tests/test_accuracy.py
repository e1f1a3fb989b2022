"""The beat figures of docs/accuracy.md, with the shipped model. CI fails if they move."""

import re
from pathlib import Path

import pytest

from rtmonitor.scoring.databases import DS1, DS2, choose_records
from rtmonitor.scoring.evaluation import Evaluation
from rtmonitor.scoring.figures import figures

PAGE = (Path(__file__).parents[1] / "docs" / "accuracy.md").read_text(encoding="utf-8")
# Each row, and the points by which another processor's rounding may move it.
ROWS = {
    "qrs_mitdb": ("QRS", 0.02),
    "qrs_mitdb_first_lead": ("QRS, first lead alone", 0.02),
    "qrs_nstdb": ("QRS, `nstdb`", 0.7),
    "v_ds2": ("V beats, DS2", 0.3),
    "v_ds2_first_lead": ("V beats, DS2, first lead alone", 0.3),
    "v_nstdb": ("V beats, `nstdb`", 6),
    "s_ds2": ("S beats, DS2", 2),
    "couplets": ("Couplets", 1),
    "short_runs": ("Short runs, 3 to 5 beats", 2.5),
    "long_runs": ("Long runs", 0.1),
}


@pytest.fixture(scope="module")
def measured(data):
    evaluation = Evaluation(data)
    scores = [evaluation.score(*pair) for pair in choose_records(data, ["ds1", "ds2", "nstdb"])]
    return figures(scores + [evaluation.score("mitdb", record, True) for record in DS1 + DS2])


def test_the_documented_figures_hold(measured):
    for key, (title, slack) in ROWS.items():
        se, ppv = re.search(
            rf"^\| {re.escape(title)} \| (\S+) / (\S+) ", PAGE, re.MULTILINE
        ).groups()
        assert measured[key].values["se"] == pytest.approx(float(se), abs=slack), title
        assert measured[key].values["ppv"] == pytest.approx(float(ppv), abs=slack), title
    assert measured["label_delay"].values["median_ms"] <= 300
