import numpy as np
import pytest

from rtmonitor_drivers import SourceLost
from tests.drivers.rig import Wire, opened
from tests.live.helpers import gaps, read_until, sinus, wait_for

data_filter = pytest.importorskip("brainflow.data_filter")


def test_playback_of_a_cyton_recording_with_lost_packets(tmp_path):
    ecg = sinus(3, 250)
    rows = np.zeros((24, len(ecg)))
    rows[0], rows[22] = np.arange(len(ecg)) % 256, 1.7e9 + np.arange(len(ecg)) / 2500
    rows[[1, 3]] = ecg.T * 1000
    path = tmp_path / "cyton.tsv"
    data_filter.DataFilter.write_file(np.delete(rows, [255, 256, 257], 1).copy(), str(path), "w")

    with opened(f"brainflow:playback,file={path},master_board=cyton,leads=0,CH3") as (source, info):
        samples = read_until(source, len(ecg))
    assert (info.fs, info.leads, info.calibrated) == (250, ("CH1", "CH3"), True)
    assert gaps(samples) == [3]
    ecg[255:258] = np.nan
    np.testing.assert_allclose(samples, ecg, atol=1e-5)


def test_the_synthetic_board_opens_again_after_closing():
    with opened("brainflow:-1") as (source, info):
        source.close()
        assert source.open() == info
        assert np.ptp(read_until(source, 50)) > 0


def shimmer3(wire):
    """Set to 256 Hz, with one 24-bit ExG channel that holds 12345 counts."""
    answers = {
        0x2E: b"\x2f\x03\0\0\0\x10\0",  # the firmware's version
        0x3F: b"\x25\x03",  # the hardware's
        0x01: b"\x02\x80\0" + bytes(4) + b"\x01\x01\x1e",  # the clock's divider, and the channels
        0x03: b"\x04\x80\0",  # the divider alone
        0x2C: b"\x2d" + bytes(84),  # the calibration of other sensors
    }
    streaming = False
    while not wire.unplugged.wait(1 / 256):
        commands = iter(wire.heard())
        for command in commands:
            if command == 0xA3:  # it has an argument
                wait_for(lambda commands=commands: [*commands] or wire.heard())
            streaming = {0x07: True, 0x20: False}.get(command, streaming)
            wire.write(b"\xff" + answers.get(command, b""))
        wire.write((bytes(4) + (12345).to_bytes(3)) * streaming)


def test_a_shimmer3_is_uncalibrated_and_has_its_sessions_rate():
    from brainflow.board_shim import BoardIds

    if not hasattr(BoardIds, "SHIMMER3_BOARD"):
        pytest.skip("this BrainFlow has no Shimmer3")
    with Wire(shimmer3) as w, opened(f"brainflow:shimmer3,serial_port={w.port}") as (source, info):
        assert (info.fs, info.calibrated) == (256, False)
        assert np.nanmax(read_until(source, 10)) == 12345


def test_a_board_that_does_not_open(tmp_path):
    with pytest.raises(SourceLost, match="check the board"):
        opened(f"brainflow:playback,file={tmp_path}/absent,master_board=0").__enter__()


@pytest.mark.parametrize(
    ("error", "remedy"),
    [(OSError("wrong ELF class"), "build it from source"), (ImportError(), "setuptools<81")],
)
def test_a_library_that_does_not_load_names_the_remedy(error, remedy, monkeypatch):
    def fail():
        raise error

    monkeypatch.setattr("brainflow.board_shim.BoardShim.disable_board_logger", fail)
    with pytest.raises(ValueError, match=remedy), opened("brainflow:synthetic"):
        pass
