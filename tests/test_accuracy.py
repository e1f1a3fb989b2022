"""The shipped model on the annotated databases: it keeps to floors.txt, and the manual is true."""

import json
import re
from pathlib import Path

from rtmonitor.cli.main import main

ROOT = Path(__file__).parents[1]
FLOORS = (ROOT / "tests" / "floors.txt").read_text(encoding="utf-8")

# How far a figure may be on the good side of its bound before the bound has to follow.
SLACK = dict.fromkeys(("se", "ppv", "sp", "score", "percent", "false_percent", "sure_right"), 0.5)
SLACK |= {"median_ms": 15, "median_s": 0.3, "p90_s": 0.3, "sd_ms": 0.5, "most_v": 0.5}
# Counts have none.
LAST_DIGITS = 2  # by which a printed figure may differ on another processor

# The manual's figures: the page, the row's first cell, and the figure whose values begin the first
# cell with a number.
PRINTED = [
    ("README.md", "Ventricular beats, MIT-BIH DS2", "v_ds2", "se ppv"),
    ("README.md", "Beats found in heavy noise (`nstdb`)", "qrs_nstdb", "se ppv"),
    ("docs/accuracy.md", "QRS, `nstdb`", "qrs_nstdb", "se ppv"),
    ("docs/accuracy.md", "V beats, DS2", "v_ds2", "se ppv"),
    ("docs/accuracy.md", "V beats, DS2, first lead alone", "v_ds2_first_lead", "se ppv"),
    ("docs/accuracy.md", "V beats, `nstdb`", "v_nstdb", "se ppv"),
    ("docs/accuracy.md", "S beats, DS2", "s_ds2", "se ppv"),
    ("docs/accuracy.md", "S beats, DS2 without 232", "s_ds2_without_232", "se ppv"),
    ("docs/accuracy.md", "DS2", "cold_qrs_ds2", "se ppv"),
    ("docs/accuracy.md", "`nstdb`", "cold_qrs_nstdb", "se ppv"),
    ("docs/accuracy.md", "`af`, in 30 s handheld strips (`cinc2017`)", "handheld_af", "percent"),
    ("docs/accuracy.md", "A PVC alarm, in those", "handheld_pvc", "percent"),
    ("docs/accuracy.md", "Right bundle branch block", "resting_rbbb", "percent"),
    ("docs/accuracy.md", "First-degree block", "resting_first_degree", "percent"),
    ("README.md", "Ventricular beats, the harder `svdb`", "v_svdb", "se ppv"),
    ("README.md", "Supraventricular beats, `svdb`", "s_svdb", "se ppv"),
    ("README.md", "Supraventricular beats, MIT-BIH DS2", "s_ds2", "se ppv"),
    ("docs/accuracy.md", "QRS", "qrs_mitdb", "se ppv"),
    ("docs/accuracy.md", "Short runs, 3 to 5 beats", "short_runs", "se ppv"),
    ("docs/accuracy.md", "V beats, DS1", "v_ds1", "se ppv"),
    ("docs/accuracy.md", "V beats, `svdb`", "v_svdb", "se ppv"),
    ("docs/accuracy.md", "S beats, `svdb`", "s_svdb", "se ppv"),
    ("docs/alarms.md", "The same, outside reference VT", "vf_windows_without_vt", "se sp"),
    ("docs/alarms.md", "False lethal alarms", "false_lethal_all", "per_hour count"),
    ("docs/alarms.md", "ICU alarms: true kept; false silenced; score", "icu", "kept silenced"),
    ("docs/alarms.md", "ST episodes, Se / +P", "st_episodes", "se ppv"),
    ("docs/rhythm.md", "T end", "qtdb_t_offset", "percent"),
    ("docs/alarms.md", "False lethal alarms in noise", "false_lethal_nstdb", "per_hour count"),
]


def broken_bounds(table, figures):
    """A line for each bound that is passed or slack, and for each figure that has none."""
    rows = dict(re.findall(r"^(\w+) +(.*)", table, re.MULTILINE))
    yield from (f"{key} has no floor" for key in figures if key not in rows)
    for key, row in rows.items():
        words = row.split()
        for name, sign, bound in zip(words[::3], words[1::3], words[2::3], strict=True):
            value = figures[key][name]
            margin = {">=": 1, "<=": -1}[sign] * (value - float(bound))
            if margin < 0:
                yield f"{key} {name} is {value:g}, and must be {sign} {bound}"
            elif margin > SLACK.get(name, 0):
                yield f"{key} {name} is {value:g}: tighten {sign} {bound}"


def misprinted(page, title, values):
    """Whether the first cell of that row to begin with a number does not begin with `values`."""
    row = re.search(rf"^\| {re.escape(title)} \|(.*)", page, re.MULTILINE)[1]
    cell = next(cell for cell in row.split("|") if re.match(r" \d", cell))
    for printed, value in zip(re.findall(r"\d+(?:\.\d+)?", cell), values, strict=False):
        decimals = len(printed.partition(".")[2])
        if abs(float(printed) - value) > (LAST_DIGITS * 10**-decimals if decimals else 0.5):
            return True
    return False


def measured(data, folder, *options):
    scores = folder / "scores.json"
    command = ["evaluate", "--data", str(data), "--cold", "--summary", "--json", str(scores)]
    assert main([*command, *options]) == 0
    return json.loads(scores.read_bytes())["figures"]


def test_the_floors_hold(data, tmp_path):
    faults = list(broken_bounds(FLOORS, measured(data, tmp_path)))
    assert not faults, "\n".join(faults)


def test_the_manual_gives_the_measured_figures(data, tmp_path):
    figures, faults = measured(data, tmp_path, "--folds", str(ROOT / "tests" / "folds")), []
    for page, title, key, names in PRINTED:
        values = [figures[key][name] for name in names.split()]
        if misprinted((ROOT / page).read_text(encoding="utf-8"), title, values):
            faults.append(f"{page}, {title}: measured {' / '.join(f'{v:.2f}' for v in values)}")
    assert not faults, "\n".join(faults)


def test_a_fall_a_false_alarm_a_slack_floor_and_a_new_figure_are_each_noticed():
    table = "# a remark\nv   se >= 99.4   ppv >= 97.6\nlethal   count <= 0\n"
    assert not list(broken_bounds(table, {"v": {"se": 99.5, "ppv": 97.7}, "lethal": {"count": 0}}))
    figures = {"v": {"se": 99.3, "ppv": 98.7}, "lethal": {"count": 1}, "af": {}}
    assert list(broken_bounds(table, figures)) == [
        "af has no floor",
        "v se is 99.3, and must be >= 99.4",
        "v ppv is 98.7: tighten >= 97.6",
        "lethal count is 1, and must be <= 0",
    ]


def test_a_stale_figure_in_the_manual_is_noticed():
    page = "| V beats | `nstdb` | 92.22 / 98.68 |\n"
    assert not misprinted(page, "V beats", [92.219, 98.675])
    assert misprinted(page, "V beats", [92.219, 93.375])
