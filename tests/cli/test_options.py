import json

import numpy as np
import pytest

from rtmonitor.cli.main import COMMANDS, _parser, main
from rtmonitor.display import probe as screen

NEEDED = {
    "replay": ["x"],
    "emulate": ["--as", "lsl"],
    "analyze": ["x"],
    "review": ["x"],
    "train": ["--out", "x"],
}
DEMO = ["demo", "--headless", "--speed", "max", "--duration", "10"]


@pytest.mark.parametrize("option", ["--config", "--model"])
@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_uses_config_and_model_or_says_that_it_does_not(command, option, recwarn):
    options = _parser(command).parse_args([command, *NEEDED.get(command, []), option, "file"])
    said = [str(warning.message) for warning in recwarn]
    unused = f"{option} has no effect on `rtmonitor {command}`" in said
    assert unused != (getattr(options, option[2:]) is not None)


@pytest.mark.parametrize("leading", [["--config", "absent.toml"], ["--config=absent.toml"]])
def test_they_may_come_before_the_command(leading, capsys):
    assert main([*leading, *DEMO]) == 2
    assert "absent.toml" in capsys.readouterr().err


def test_a_leading_option_needs_its_file(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["--model"])
    assert "--model needs a file" in capsys.readouterr().err


def test_the_simulated_patient_takes_the_input_options(capsys):
    assert main([*DEMO, "--events", "-", "--fs", "250", "--leads", "v1", "--units", "counts"]) == 0
    out, err = capsys.readouterr()
    assert "V1, 250 Hz, uncalibrated, SIMULATED" in err
    assert 10 <= [json.loads(line)["type"] for line in out.splitlines()].count("beat") <= 14


@pytest.mark.parametrize("wrong", [["--fs", "5"], ["--leads", "V9"], ["--units", "ell"]])
@pytest.mark.parametrize("command", [DEMO, ["emulate", "--as", "text"]])
def test_and_refuses_wrong_ones_in_a_line(command, wrong, capsys):
    assert main([*command, *wrong]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert wrong[1] in line


def test_review_refuses_a_start_past_the_end(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(screen, "why_no_window", str)
    np.save(tmp_path / "short.npy", np.zeros(3600))
    assert main(["review", str(tmp_path / "short.npy"), "--fs", "360", "--start", "1:00"]) == 2
    assert "ends at 10 s" in capsys.readouterr().err
