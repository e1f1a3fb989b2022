"""Model files of release 0.1.0 give what they gave then."""

import numpy as np
import pytest

from rtmonitor import Monitor
from rtmonitor.cli.main import main
from rtmonitor_replay import open_recording
from rtmonitor_replay.simulator import Scene, SimulatedPatient
from tests.released.rule import agreement, assert_holds, monitored, outcome
from tests.released.stored import NAME, RECORD, RELEASE, read_json, read_log

VF_S = (64, 82)  # of the simulated recording
OUTCOMES = {
    (path.stem, signal): then
    for path in sorted(RELEASE.glob("methods/*.json"))
    for signal, then in read_json(path).items()
}


@pytest.fixture(scope="module")
def signals(real_ecg):
    return {"simulated": open_recording(RELEASE / RECORD).read(), "real": real_ecg[:, None]}


def single_part(part):
    """The arrays that `train --part` wrote."""
    with np.load(RELEASE / "trained.npz") as whole:
        return {name: whole[name] for name in whole if name.startswith((part, "rtmonitor_model"))}


@pytest.mark.parametrize("model", ["trained", "anfis"])
def test_a_model_runs_from_the_command_line(stored, model):
    assert main(["analyze", RECORD, "--model", f"{model}.npz", "--out", "now", "--jobs", "1"]) == 0
    then, now = read_log(f"{model}.events.jsonl"), read_log(f"now/{NAME}.events.jsonl")
    assert_holds(outcome(then), outcome(now))


@pytest.mark.parametrize(("model", "signal"), OUTCOMES)
def test_every_kind_of_model_runs(signals, model, signal):
    (path,) = RELEASE.rglob(f"{model}.npz")
    then = OUTCOMES[model, signal]
    if signal == "simulated":  # what passes for beats before `vf` is raised is only waves
        kept = [i for i, time in enumerate(then["times"]) if not VF_S[0] < time < VF_S[1]]
        then = then | {name: [then[name][i] for i in kept] for name in ("times", "labels")}
    assert_holds(then, monitored(signals[signal], path))


@pytest.mark.parametrize("parts", [["beats"], ["vf"], ["af"], ["af", "vf", "beats"]], ids="+".join)
def test_single_parts_run_alone_and_as_a_list(signals, tmp_path, parts):
    paths = [tmp_path / f"{part}.npz" for part in parts]
    for path in paths:
        np.savez(path, **single_part(path.stem))
    then = outcome(read_log(RELEASE / "trained.events.jsonl"))
    assert_holds(then, monitored(signals["simulated"], paths))


@pytest.mark.parametrize(("part", "rhythm"), [("beats", "vt"), ("vf", "vf"), ("af", "af")])
def test_a_part_is_used_and_not_just_accepted(tmp_path, part, rhythm):
    """The shipped model would pass the tests above too, so spoil the weights and see it tell."""
    samples = SimulatedPatient([Scene("sinus", 20), Scene(rhythm, 60)]).read()
    arrays, found = single_part(part), []
    network = arrays[f"{part}.network"]
    for name in ("intact", "spoilt"):
        np.savez(tmp_path / name, **arrays)
        events = Monitor(360, 2, model=tmp_path / f"{name}.npz").push(samples)
        found.append([event.as_dict() for event in events])
        network[len(network) // 2 :] *= -1
    assert found[0] != found[1]


def test_the_rules_of_an_anfis_print(capsys):
    assert main(["reproduce", "--rules", str(RELEASE / "anfis.npz")]) == 0
    assert "IF x0 is" in capsys.readouterr().out


def test_the_rule_counts_lost_and_relabelled_beats():
    then = {"times": [1.0, 2.0, 3.0, 4.0], "labels": "NNVN"}
    assert agreement(then, {"times": [1.1, 2.2, 3.0, 4.0], "labels": "NNNN"}) == 0.5
