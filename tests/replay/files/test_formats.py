"""Sound, MATLAB, HDF5, BrainVision, Excel, DICOM and aECG files, and those that are refused."""

import io
import json
import struct
import sys
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pydicom
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat
from scipy.signal import resample_poly

from rtmonitor_drivers import InputError
from rtmonitor_replay import open_recording
from tests.replay.files.makers import aecg_text, brainvision_files, saved, xdf_bytes

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def opened(tmp_path):
    return lambda content, **options: open_recording(saved(tmp_path / "file", content), **options)


@pytest.fixture(scope="module")
def breath(ecg):
    return np.sin(np.arange(len(ecg)) / 200)


def assert_holds(recording, samples, leads, calibrated=True, fs=360):
    assert (recording.leads, recording.fs, recording.calibrated) == (leads, fs, calibrated)
    assert_allclose(recording.read(), np.reshape(samples, (len(samples), -1)), atol=1e-4)


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


@pytest.mark.parametrize(("container", "subtype"), [("WAV", "FLOAT"), ("FLAC", "PCM_24")])
def test_sound_with_one_input_unused(opened, ecg, container, subtype):
    stereo = np.column_stack([0 * ecg, ecg / 5])
    content = written(soundfile.write, stereo, 360, subtype, format=container)
    assert_holds(opened(content), ecg / 5, ("channel 1",), calibrated=False)


def test_sound_at_an_audio_rate_is_reduced(opened, ecg):
    slow = resample_poly(ecg / 5, 25, 9)
    whistle = 0.1 * np.sin(2 * np.pi * 7010 * np.arange(48 * len(slow)) / 48000)
    content = written(soundfile.write, resample_poly(slow, 48, 1) + whistle, 48000, format="WAV")
    for given in (None, 48000):
        recording = opened(content, fs=given)
        assert (recording.fs, recording.duration) == (1000, 20)
    pieces = np.concatenate(list(recording.pieces(777)))
    assert_allclose(pieces, recording.read(), atol=1e-6)
    assert_allclose(pieces[20:-20, 0], slow[20:-20], atol=2e-3)
    with pytest.warns(UserWarning, match="cut short"):
        assert opened(content[: len(content) // 2]).duration == pytest.approx(10, abs=0.01)


def matlab_73(variables):
    """As MATLAB writes HDF5: after a text header, transposed, with text as 16-bit codes."""

    def put(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            for field, content in value.items():
                put(inner, field, content)
            return inner
        if isinstance(value, str):
            item = group.create_dataset(name, data=np.array([[ord(c)] for c in value], np.uint16))
            item.attrs["MATLAB_class"] = np.bytes_("char")
            return item
        if isinstance(value, np.ndarray) and value.dtype == object:
            cells = group.file.require_group("#refs#")
            links = [[put(cells, str(len(cells)), cell).ref] for cell in value]
            return group.create_dataset(name, data=links, dtype=h5py.ref_dtype)
        return group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")

    content = io.BytesIO()
    with h5py.File(content, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(512) + content.getvalue()[512:]


def cells(*texts):
    return np.array(texts, object)


@pytest.mark.parametrize("save", [lambda v: written(savemat, v), matlab_73], ids=["v5", "v7.3"])
@pytest.mark.parametrize(
    ("layout", "lead", "calibrated"),
    [
        (lambda ecg, other: {"ecg": ecg, "Fs": 360.0}, "ecg", False),
        (lambda ecg, other: {"x": ecg[:, None], "dt": 1 / 360, "units": "mV"}, "x", True),
        (lambda ecg, other: {"t": np.arange(7200) / 360, "ecg_mV": ecg}, "ecg", True),
        (lambda ecg, other: {"m": np.column_stack([np.arange(7200) / 360, ecg])}, "m", False),
        (
            lambda ecg, other: {"resp": other, "fs": 25, "ecg": ecg, "ecg_fs": 360},
            "ecg",
            False,
        ),
        (
            lambda ecg, other: {
                "EEG": {"data": np.stack([other, ecg]), "srate": 360, "labels": cells("Cz", "EKG")}
            },
            "EKG",
            False,
        ),
        (
            lambda ecg, other: {
                "data": np.column_stack([other, ecg]),
                "labels": cells("RSP", "ECG100C"),
                "units": cells("Volts", "mV"),
                "isi": 2.7778,
                "isi_units": "ms",
            },
            "ECG100C",
            True,
        ),
    ],
    ids=["plain", "interval", "times", "column of times", "two rates", "structure", "Biopac"],
)
def test_matlab(opened, ecg, breath, save, layout, lead, calibrated):
    assert_holds(opened(save(layout(ecg, breath))), ecg, (lead,), calibrated)


def test_matlab_4_and_what_matlab_files_lack(tmp_path, opened, ecg):
    old = saved(tmp_path / "old.mat", written(savemat, {"val": ecg}, format="4"))
    with pytest.raises(InputError, match="no sampling rate"):
        open_recording(old)
    assert_holds(open_recording(old, fs=360), ecg, ("val",), calibrated=False)
    with pytest.raises(InputError, match=r"no array of 100 samples .*age, name"):
        opened(written(savemat, {"age": 70, "name": "x"}))


def test_labchart_in_matlab_with_two_blocks(opened, ecg, breath):
    variables = {
        "data": np.concatenate([breath[:3000], ecg[:3000], breath[3000:], ecg[3000:]]) / 1000,
        "datastart": [[1, 6001], [3001, 10201]],
        "dataend": [[3000, 10200], [6000, 14400]],
        "samplerate": np.full((2, 2), 360),
        "titles": ["Flow", "ECG "],
        "unittext": ["L/s", "V  "],
        "unittextmap": [[1, 1], [2, 2]],
    }
    assert_holds(opened(written(savemat, variables)), np.insert(ecg, 3000, np.nan), ("ECG",))


def test_opensignals_hdf5(opened, counts):
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        device = file.create_group("00:07:80:3B:46:61")
        device.attrs.update({"sampling rate": 360, "channels": [1, 3], "resolution": [16, 16]})
        device.attrs.update({"device": "biosignalsplux", "date": "2021-3-4", "time": "9:5:0.25"})
        device["raw/nSeq"] = np.arange(7200)[:, None]
        for number, sensor, column in ((1, "EMG", counts[:, 1:]), (3, "ECG", counts[:, :1])):
            channel = device.create_dataset(f"raw/channel_{number}", None, "u2", column + 32768)
            channel.attrs.update({"sensor": sensor, "label": f"CH{number}"})
    recording = opened(content.getvalue())
    assert_holds(recording, counts[:, 0] / 65536 * 3000 / 1019, ("CH3",))
    assert (recording.format, recording.started) == ("OpenSignals", datetime(2021, 3, 4, 9, 5))


def test_plain_hdf5_and_numpy_archives(opened, ecg):
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        file.create_dataset("p1/ecg", data=1000 * ecg).attrs.update({"SR": 360, "units": "uV"})
    assert_holds(opened(content.getvalue()), ecg, ("p1.ecg",))
    archive = written(np.savez, ecg=ecg, fs=360, pickled=np.array([{}]))
    assert_holds(opened(archive), ecg, ("ecg",), calibrated=False)


@pytest.mark.parametrize("given", ["r.vhdr", "r.eeg"])
def test_brainvision_with_a_pause(tmp_path, counts, given):
    for name, content in brainvision_files(counts[:, 0], resumed_at=3000).items():
        saved(tmp_path / name, content)
    recording = open_recording(tmp_path / given)
    assert_holds(recording, np.insert(counts[:, 0] / 200, 3000, np.nan), ("ECG",), fs=250)
    assert recording.started == datetime(2021, 3, 4, 22, 30)
    (tmp_path / "r.eeg").unlink()
    with pytest.raises(InputError, match=r"needs 'r\.eeg' beside it"):
        open_recording(tmp_path / "r.vhdr")


@pytest.mark.parametrize(
    "stamp", [lambda n: n / 250, lambda n: datetime(2024, 3, 4) + timedelta(seconds=n / 250)]
)
def test_excel_with_a_cover_sheet(opened, ecg, stamp):
    book = openpyxl.Workbook()
    book.active.append(["Subject", 12])
    sheet = book.create_sheet("Data")
    for row in [
        ["Rest"],
        [],
        ["Time", "ECG (mV)"],
        *([stamp(n), v] for n, v in enumerate(ecg[:999])),
    ]:
        sheet.append(row)
    assert_holds(opened(written(book.save)), ecg[:999], ("ECG",), fs=250)
    sheet["B500"] = "oops"
    with pytest.warns(UserWarning, match=r"/file: 1 line.* line 500,"):
        opened(written(book.save))
    sheet["XFD1000000"] = 1
    with pytest.raises(InputError, match="reaches to cell XFD1000000"):
        opened(written(book.save))


def test_dicom_takes_the_rhythm_and_not_the_median_beat(opened, counts):
    def item(**fields):
        dataset = pydicom.Dataset()
        dataset.update(fields)
        return dataset

    def group(originality, samples):
        leads = [
            item(
                ChannelSourceSequence=[item(CodeMeaning=f"Lead {name}")],
                ChannelSensitivity=2.5,
                ChannelSensitivityCorrectionFactor=2,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for name in ("II", "V1")
        ]
        found = item(
            WaveformOriginality=originality,
            NumberOfWaveformChannels=2,
            NumberOfWaveformSamples=len(samples),
            SamplingFrequency=360,
            ChannelDefinitionSequence=leads,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
        )
        found.add_new("WaveformData", "OW", samples.astype("<i2").tobytes())
        return found

    dataset = item(WaveformSequence=[group("DERIVED", counts[:400]), group("ORIGINAL", counts)])
    dataset.preamble = bytes(128)
    assert_holds(opened(written(dataset.save_as, implicit_vr=True)), counts / 200, ("II", "V1"))
    del dataset.WaveformSequence
    dataset.Modality = "CT"
    with pytest.raises(InputError, match="DICOM file without a waveform"):
        opened(written(dataset.save_as, implicit_vr=True))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_aecg(opened, counts, encoding):
    recording = opened(aecg_text(counts, encoding).encode(encoding))
    assert_holds(recording, counts / 200 + 0.1, ("II", "V1"), fs=500)
    assert recording.started == datetime(2021, 3, 4, 22, 30)


@pytest.mark.parametrize("by_line", [False, True])
def test_movesense_json(opened, counts, by_line):
    packets = [
        {"ecg": {"Timestamp": 5000 + 8 * first, "Samples": counts[first : first + 16, 0].tolist()}}
        for first in range(0, 7200, 16)
        if first != 1600
    ]
    text = "\n".join(map(json.dumps, packets)) if by_line else json.dumps({"data": packets})
    expected = np.where(np.arange(7200) // 16 == 100, np.nan, counts[:, 0])
    with pytest.warns(UserWarning, match="cut short"):
        assert opened(text[:-30]).length == 7184
    assert_holds(opened(text), expected, ("ECG",), calibrated=False, fs=125)


def test_xdf_applies_its_scaling_factor(opened, counts):
    content = xdf_bytes(("s", "ECG", 360, np.arange(7200) / 360, counts[:, 0]), scaling_factor=5)
    assert_holds(opened(content), counts[:, 0] / 200, ("s",))


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (struct.pack("<HIHHIBB", 1, 999, 1, 0, 136, 20, 20) + b"SCPECG" + bytes(999), "SCP-ECG"),
        (b"ALIVE\0\0\0" + bytes(999), "Kardia .atc file"),
        ('<?xml version="1.0"?>\n<!DOCTYPE RestingECG SYSTEM "r.dtd">\n<RestingECG>', "GE MUSE"),
        ('<?xml version="1.0"?><!-- <a> --><restingecgdata x="1">'.encode("utf-16"), "Philips"),
        ("<log>\n" + "<v>512</v>\n" * 999, r"XML \(<log>\).* HL7 aECG"),
        ('<!DOCTYPE AnnotatedECG [<!ENTITY a "b">]><AnnotatedECG/>', "entities"),
        ("<AnnotatedECG><component>", "damaged or unusual HL7 aECG"),
        ('{"name": "x", "age": 70}', "is JSON"),
    ],
    ids=range(8),
)
def test_formats_that_are_refused_by_name(opened, content, complaint):
    with pytest.raises(InputError, match=complaint) as refusal:
        opened(content)
    assert "--fs" not in str(refusal.value)


RR = np.random.default_rng(0).normal(850, 40, 300).round()


@pytest.mark.parametrize(
    "lines",
    [
        RR,
        RR / 1000,
        RR.cumsum() / 1000,
        ["RR", *RR],
        ["time,IBI (s),HR", *map("{},{},70".format, RR.cumsum() / 1000, RR / 1000)],
        [
            "Phone timestamp;RR-interval [ms]",
            *(f"10:{n // 60}:{n % 60}.5;{v}" for n, v in enumerate(RR)),
        ],
    ],
    ids=["ms", "s", "beat times", "headed", "with times", "Polar"],
)
def test_a_list_of_intervals_is_refused_as_that(opened, lines):
    with pytest.raises(InputError, match="list of R-R intervals"):
        opened("\n".join(map(str, lines)))


def test_counts_in_the_range_of_intervals_are_still_a_waveform(opened, counts):
    text = "\n".join(map(str, counts[:, 0] + 800))
    with pytest.raises(InputError, match="no sampling rate: pass it with --fs"):
        opened(text)
    assert_array_equal(opened(text, fs=360).read()[:, 0], counts[:, 0] + 800)
    with pytest.raises(InputError, match="is a list of R-R intervals"):
        opened("\n".join(["RR", *map(str, RR)]), fs=250)


@pytest.mark.parametrize(
    ("library", "content"),
    [
        ("h5py", b"\x89HDF\r\n\x1a\n"),
        ("pydicom", bytes(128) + b"DICM"),
        ("python_calamine", b"\xd0\xcf\x11\xe0"),
        ("bioread", struct.pack(">hiih", 0, 132, 2414, 4) + b"\1" * 999),
        ("mne", b"Brain Vision Data Exchange Header File Version 1.0\n"),
    ],
    ids=range(5),
)
def test_a_missing_library_names_the_extra(opened, monkeypatch, library, content):
    with pytest.raises(InputError, match=r"damaged or unusual|without a waveform"):
        opened(content)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=r"rtmonitor\[formats\]"):
        opened(content)
