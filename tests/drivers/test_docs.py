"""Runs the examples of docs/devices.md, with emulators in place of its devices."""

import json
import re
import shlex
import tomllib
import uuid
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from rtmonitor import Alarm, Monitor
from rtmonitor.cli.main import main
from rtmonitor.storage.eventlog import event_line
from rtmonitor_drivers import discovery
from rtmonitor_drivers.lsl import source as lsl_source
from rtmonitor_drivers.registry import make_source, parse_address
from rtmonitor_replay import ArrayRecording
from rtmonitor_replay.emulator import LslEmulator, SerialEmulator
from tests.drivers.rig import opened, playing
from tests.live.helpers import command, logged, read_until, sinus

PAGE = (Path(__file__).parents[2] / "docs" / "devices.md").read_text("utf-8")
ECG = ArrayRecording(sinus(10), 360, leads=["MLII", "V1"])


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


LINES = [line.partition(" #")[0].strip() for block in blocks("sh") for line in block.splitlines()]
WARD, ENTRY_POINT = blocks("toml")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The files that the examples name, and the example driver as an installed package."""
    Monitor(360)  # compiles, if need be, before any device sends at ten times its rate
    monkeypatch.chdir(tmp_path)
    Path("mitdb").mkdir()
    np.tile(ECG.read() * 200, (31, 1)).astype("<i2").tofile("mitdb/208.dat")
    leads = "".join(f"208.dat 16 200 16 0 0 0 0 {lead}\n" for lead in ECG.leads)
    Path("mitdb/208.hea").write_text(f"208 2 360\n{leads}")
    rows = np.zeros((2500, 24))
    rows[:, 0], rows[:, 1] = np.arange(2500) % 256, sinus(10, 250)[:, 0] * 1000
    rows[:, 22] = 1.7e9 + np.arange(2500) / 2500
    np.savetxt("session.tsv", rows, "%.6f", "\t")
    Path("my_driver.py").write_text(blocks("python")[0])
    ((group, entries),) = tomllib.loads(ENTRY_POINT)["project"]["entry-points"].items()
    Path("my_driver-1.dist-info").mkdir()
    Path("my_driver-1.dist-info/METADATA").write_text("Name: my-driver\nVersion: 1\n")
    Path("my_driver-1.dist-info/entry_points.txt").write_text(
        f"[{group}]\npulses = {entries['pulses']}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)


@pytest.fixture
def own(monkeypatch):
    """A prefix for this test's streams. Any other stream or port on the machine stays unseen."""
    prefix, find_streams = uuid.uuid4().hex, discovery.find_streams

    def ours(wanted=None, timeout=10, name=None):
        def is_ours(stream):
            return stream.name.startswith(prefix)

        streams = find_streams(lambda s: is_ours(s) and (not wanted or wanted(s)), timeout, name)
        return list(filter(is_ours, streams))

    monkeypatch.setattr(discovery, "find_streams", ours)
    monkeypatch.setattr(lsl_source, "find_streams", ours)
    monkeypatch.setattr(discovery, "ports", list)
    return prefix


@pytest.mark.filterwarnings("ignore:.*is declared at")
@pytest.mark.parametrize(
    "line", [line for line in LINES if not re.search("emulate|ganglion|ble:", line)]
)
def test_watching(line, own, monkeypatch, capfd):
    import pylsl

    def renamed(name, kind, *shape, real=pylsl.StreamInfo):
        return real(own + name, "EXG" if "EXG" in line else kind, *shape[:-1], "strap7")

    Path("ward.toml").write_text(WARD.replace("lsl:", f"lsl:{own}"))
    with ExitStack() as stack:
        if protocol := re.search(r"protocol=(\w+)", line):
            emulator = stack.enter_context(playing(SerialEmulator(ECG, protocol[1]), 10, loop=True))
            line = re.sub(r"/dev/\w+", emulator.port, line)
        elif not re.search("brainflow|pulses", line):
            for name in ["left", "right"] if "right" in line else ["left"]:
                with monkeypatch.context() as patch:
                    patch.setattr(pylsl, "StreamInfo", renamed)
                    stack.enter_context(playing(LslEmulator(ECG, name), 10, loop=True))
        arguments = shlex.split(re.sub("lsl:(left|right)", rf"lsl:{own}\1", line))[1:]
        if arguments == ["devices"]:
            assert main(arguments) == 0
            assert f"* lsl:{own}left" in capfd.readouterr().out
            return
        assert main([*arguments, "--headless", "--duration", "3", "--events", "log"]) == 0
    beats = [event for event in logged(Path("log")) if event["type"] == "beat"]
    assert len({beat.get("bed") for beat in beats}) == 1 + bool(re.search("right|--beds", line))
    assert len(list(Path("night").glob("*.hea"))) == 2 * ("--record" in line)


@pytest.mark.parametrize("line", [line for line in LINES if "emulate" in line])
def test_emulating(line):
    with command(*shlex.split(line.replace("left", uuid.uuid4().hex))[1:]) as emulator:
        address = emulator.stdout.readline().strip()
        with opened(address) as (source, info):
            assert 0.5 < np.ptp(read_until(source, info.fs)[:, 0]) < 3


def test_the_ganglions_address():
    """There is no emulator of it, so the source is made and not opened."""
    (line,) = [line for line in LINES if "ganglion" in line]
    assert make_source(parse_address(line.split()[-1]))._usual_fs == 200


def test_the_logs_line():
    (line,) = blocks("json")
    fields = {key: value for key, value in json.loads(line).items() if key in Alarm.__slots__}
    assert event_line(Alarm(**fields), "Bed 1") == line
