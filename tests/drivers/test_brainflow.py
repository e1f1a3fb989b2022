import numpy as np
import pytest

from rtmonitor_drivers import SourceLost
from tests.drivers.rig import opened
from tests.live.helpers import gaps, read_until, sinus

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
