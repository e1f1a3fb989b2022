"""EDF, BDF, ISHNE, XDF, NumPy and serial captures. No file here has a telling extension."""

import gzip
import io
import struct
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rtmonitor_drivers import InputError
from rtmonitor_replay import open_recording
from tests.replay.files.makers import edf_bytes, edf_with_hole, ishne_bytes, saved, xdf_bytes

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def opened(tmp_path):
    return lambda content, **options: open_recording(saved(tmp_path / "file", content), **options)


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize("plus", [False, True])
@pytest.mark.parametrize("record_seconds", [0.5, 1, 10])
def test_edf(opened, ecg, bdf, plus, record_seconds):
    recording = opened(edf_bytes(ecg, record_seconds, bdf, plus))
    assert (recording.leads, recording.fs, recording.calibrated) == (("ECG",), 360, True)
    assert_allclose(np.concatenate(list(recording.pieces(777)))[:, 0], ecg, atol=1e-4)


@pytest.mark.parametrize("bdf", [False, True])
def test_a_hole_in_edf_is_a_gap(opened, ecg, bdf):
    recording = opened(edf_with_hole(ecg, at=8, seconds=30, bdf=bdf))
    expected = np.insert(ecg, 8 * 360, np.full(30 * 360, np.nan))
    assert_allclose(np.concatenate(list(recording.pieces(1234)))[:, 0], expected, atol=1e-4)


def test_an_edf_clock_that_is_set_back(opened, ecg):
    with pytest.warns(UserWarning, match="runs backwards"):
        read = opened(edf_with_hole(ecg, at=8, seconds=-3)).read()
    assert np.flatnonzero(np.isnan(read)).tolist() == [8 * 360]


@pytest.mark.parametrize("count", [b"-1", b"0"])
def test_edf_with_an_unknown_record_count(opened, ecg, count):
    content = edf_bytes(ecg)
    content[236:244] = count.ljust(8)
    assert opened(content).length == len(ecg)


def test_edf_with_a_cut_last_record(opened, ecg):
    with pytest.warns(UserWarning, match="cut short"):
        recording = opened(edf_bytes(ecg)[:-100])
    assert_allclose(recording.read()[:, 0], ecg[:-360], atol=1e-4)


def edf_field(offset, signal):
    at = 256 + 3 * offset + 8 * signal
    return slice(at, at + 8)


@pytest.mark.parametrize("nonsense", [b"0       ", b"abc     ", b"        ", b"\xb5\xff\0\0    "])
def test_edf_with_a_broken_unused_channel(opened, ecg, nonsense):
    content = edf_bytes(ecg)
    for offset in (96, 104, 112, 120, 128):  # unit and ranges
        content[edf_field(offset, 0)] = nonsense
    assert_allclose(opened(content).read()[:, 0], ecg, atol=1e-4)


def test_edf_with_broken_ranges_is_uncalibrated(opened, ecg):
    content = edf_bytes(ecg)
    content[edf_field(104, 1)] = content[edf_field(112, 1)]
    assert not opened(content).calibrated


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_edf_with_a_micro_sign(opened, ecg, encoding):
    content = edf_bytes(ecg)
    content[edf_field(96, 1)] = "µV".encode(encoding).ljust(8)
    assert_allclose(opened(content).read()[:, 0], ecg, atol=1e-4)


@pytest.mark.parametrize(
    ("field", "value", "complaint"),
    [
        (slice(236, 244), b"99999999", "claims to last"),
        (slice(252, 256), b"9999", "claims 9999 signals"),
        (edf_field(216, 1), b"99999999", "absurd"),
        (slice(244, 252), b"0       ", "header"),
    ],
)
def test_absurd_edf(opened, ecg, field, value, complaint):
    content = edf_bytes(ecg)
    content[field] = value
    with pytest.raises(InputError, match=complaint):
        opened(content)


@pytest.mark.parametrize("claimed", [7200, 14400, 0])
def test_ishne_however_it_counts(opened, counts, claimed):
    recording = opened(ishne_bytes(counts, claimed=claimed))
    assert (recording.leads, recording.started) == (("II", "V1"), datetime(2021, 3, 4, 22, 30))
    assert_allclose(recording.read(5, 7200), counts[5:] / 200, atol=1e-6)


def test_cut_and_absurd_ishne(opened, counts):
    with pytest.warns(UserWarning, match="cut short"):
        assert opened(ishne_bytes(counts)[:-4001]).length == 6199
    content = ishne_bytes(counts)
    struct.pack_into("<h", content, 156, 30000)
    with pytest.raises(InputError, match="30000 leads"):
        opened(content)


def test_a_dead_lead_gives_way_to_a_live_one(opened, counts):
    three = np.column_stack([0 * counts[:, 0], counts])
    assert opened(ishne_bytes(three, codes=(6, 5, 11))).leads == ("I", "V1")


def lumpy_stream(ecg, lost=slice(0)):
    """As a Polar H10 sends: 73 samples at a time, stamped on arrival."""
    arrival = (np.arange(len(ecg)) // 73 + 1) * 73 / 130
    arrival += np.random.default_rng(0).uniform(0, 0.08, 200)[np.arange(len(ecg)) // 73]
    return "strap", "ECG", 130, np.delete(arrival + 5000, lost), np.delete(1000 * ecg, lost)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_xdf_picks_the_ecg_and_lumps_make_no_gaps(opened, ecg, pack):
    motion = ("motion", "Accelerometer", 200, np.arange(900) / 200, np.arange(900))
    recording = opened(pack(xdf_bytes(motion, lumpy_stream(ecg))))
    assert (recording.leads, recording.fs) == (("strap",), 130)
    assert_allclose(recording.read()[:, 0], ecg, atol=1e-6)


@pytest.mark.parametrize("lumps", [1, 20])
def test_lumps_lost_from_xdf_are_a_gap(opened, ecg, lumps):
    read = opened(xdf_bytes(lumpy_stream(ecg, slice(2190, 2190 + 73 * lumps)))).read()
    gap = np.flatnonzero(np.isnan(read))
    assert gap[0] == 2190
    assert len(gap) == pytest.approx(73 * lumps, abs=8)


def test_xdf_with_a_wrong_nominal_rate(opened, ecg):
    with pytest.warns(UserWarning, match="states 250 Hz, but its times give 192 Hz"):
        assert opened(xdf_bytes(("s", "ECG", 250, np.arange(7200) / 192, ecg))).fs == 192


def test_cut_and_absurd_xdf(opened, ecg):
    content = xdf_bytes(lumpy_stream(ecg))
    with pytest.warns(UserWarning, match="cut short"):
        assert_allclose(opened(content[:-50]).read()[:, 0], ecg[:-100], atol=1e-6)
    with pytest.raises(InputError, match="absurd"):
        opened(b"XDF:" + struct.pack("<BQH", 8, 1 << 50, 3))


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "<i2"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_npy(opened, counts, dtype, order, turn):
    recording = opened(npy(turn(counts).astype(dtype, order)), fs=360)
    assert not recording.calibrated
    assert_array_equal(recording.read(3, 7000), counts[3:7000])


def test_npy_with_units_cut_or_empty(opened, ecg):
    with pytest.warns(UserWarning, match="cut short"):
        recording = opened(npy(1000 * ecg)[:-85], fs=360, units="uV")
    assert_allclose(recording.read()[:, 0], ecg[:-11], atol=1e-6)
    assert opened(npy(ecg[:0]), fs=360).read().shape == (0, 1)


@pytest.mark.parametrize(
    ("array", "complaint"),
    [
        (np.zeros(999), "no sampling rate"),
        (np.array([{}, 1]), "not real numbers"),
        (np.zeros((4, 5, 6)), "shape"),
    ],
)
def test_npy_refusals(opened, array, complaint):
    with pytest.raises(InputError, match=complaint):
        opened(npy(array))


def test_unnamed_channels_are_told_apart_by_their_look(opened, ecg):
    time, noise = np.arange(len(ecg)) / 360, np.random.default_rng(0).normal(size=len(ecg))
    others = [time, np.sin(time), noise, time // 5 % 2]
    hummed = ecg + np.sin(2 * np.pi * 50 * time)
    with pytest.warns(UserWarning, match="'column 4' is taken for holding heartbeats; --leads"):
        assert opened(npy(np.stack([*others, hummed])), fs=360).leads == ("column 4",)
    with pytest.raises(InputError, match=r"no channel looks like an ECG.* --leads"):
        opened(npy(np.stack(others)), fs=360)


def test_a_capture_with_lost_packets_needs_its_rate(opened, counts):
    values = (counts[:, 0] // 2 + 512).tolist()
    packets = [
        struct.pack(">4B6HB", 0xA5, 0x5A, 2, n % 256, value, *[0] * 5, 1)
        for n, value in enumerate(values)
    ]
    content = b"\x02\x00boot\r\n" + b"".join(packets[:1000] + packets[1007:])
    with pytest.raises(InputError, match="--fs"):
        opened(content)
    expected = np.array(values, float)
    expected[1000:1007] = np.nan
    assert_array_equal(opened(content, fs=360).read(), expected[:, None])


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "empty"),
        (b"PK\x03\x04...", "save it as CSV"),
        (np.random.default_rng(0).bytes(20_000), "no format that rtmonitor reads"),
        (b"Dear diary,\nnothing today.\n", "no table of samples"),
    ],
    ids=["empty", "spreadsheet", "noise", "prose"],
)
def test_other_files(opened, content, complaint):
    with pytest.raises(InputError, match=complaint):
        opened(content)
