"""The frames here are written out from the vendors' formats, not made by the emulator."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor_drivers.serial.bitalino import INPUTS, BitalinoDecoder
from rtmonitor_drivers.serial.chords import ChordsDecoder
from rtmonitor_drivers.serial.cyton import CytonDecoder
from rtmonitor_drivers.serial.olimex import OlimexDecoder
from rtmonitor_drivers.serial.protocentral import ProtocentralDecoder
from rtmonitor_drivers.serial.protocols import PROTOCOLS, identify
from rtmonitor_drivers.serial.text import TextDecoder
from rtmonitor_replay.emulator.boards import BOARDS
from tests.live.helpers import alarms, analysed, beats, gaps, sinus

CYTON = bytes.fromhex("A0 2A 00AEC3 FFA89E") + bytes(24) + b"\xc0"
OLIMEX = bytes.fromhex("A55A 02 07 02BC 0200 0200 0200 0200 0200 01")
CHORDS = bytes.fromhex("C77C 10 2328 2000 2000 2000 2000 2000 01")
ADS1292R = bytes.fromhex("0AFA 0900 02 5DFF 2301 0000 4800 00 000B")
MAX30003 = bytes.fromhex("0AFA 0C00 02 01008F02 43030000 47000000 000B")
HEALTHYPI = bytes.fromhex("0AFA 1600 02 E8030000") + bytes(13) + bytes.fromhex("420E62480F 000B")
START = {"cyton": b"b", "bitalino": b"\x09", "chords": b"START\n"}
COUNTED = ["cyton", "olimex", "bitalino", "chords"]


def frames(protocol, count):
    """What a board sends for a sawtooth, frame by frame."""
    board = BOARDS[protocol](1)
    board.respond(START.get(protocol, b""))
    return [board.encode(np.array([[index % 50 / 50]])) for index in range(count)]


def decoder_for(protocol):
    return ChordsDecoder(6) if protocol == "chords" else PROTOCOLS[protocol].decoders()[0]


def decoded(decoder, *pieces):
    blocks = [block for piece in pieces if len(block := decoder.feed(piece))]
    return np.concatenate(blocks) if blocks else np.empty((0, 1))


@pytest.mark.parametrize(
    ("decoder", "frame", "counter", "counts"),
    [
        (CytonDecoder(), CYTON, 42, [44739, -22370, 0, 0, 0, 0, 0, 0]),
        (OlimexDecoder(), OLIMEX, 7, [700, 512, 512, 512, 512, 512]),
        (ChordsDecoder(6), CHORDS, 16, [9000, 8192, 8192, 8192, 8192, 8192]),
        (BitalinoDecoder(), bytes.fromhex("F00A5F"), 5, [700 - 512]),
        (BitalinoDecoder(), bytes.fromhex("C0C71D"), 1, [496 - 512]),
        (
            BitalinoDecoder(INPUTS),
            bytes.fromhex("7EF87F0000F28A9F"),
            9,
            [count - 512 for count in (700, 512, 1, 1023, 33 * 16, 62 * 16)],
        ),
    ],
)
def test_worked_frames(decoder, frame, counter, counts):
    assert decoder.size == len(frame)
    assert decoder.counter(frame) == counter
    assert list(decoder.values(frame)) == counts


def test_scales():
    assert 44739 * CytonDecoder.scale == pytest.approx(1.0, abs=1e-4)
    assert 188 * BitalinoDecoder.scale == pytest.approx(0.551, abs=1e-3)
    assert [d.scale for d in (OlimexDecoder, ChordsDecoder, TextDecoder)] == [None] * 3


def test_bitalino_rejects_every_flipped_bit():
    flipped = [(0xF00A5F ^ 1 << bit).to_bytes(3) for bit in range(24)]
    assert [BitalinoDecoder().counter(frame) for frame in flipped] == [None] * 24


def test_an_open_cyton_input_is_constant():
    railed = [CYTON[:2] + count.to_bytes(3) + CYTON[5:] for count in (2**23 - 1, 2**23 - 9000)]
    assert len({CytonDecoder().values(frame)[0] for frame in railed}) == 1


@pytest.mark.parametrize(
    ("frame", "counts", "fs"),
    [
        (ADS1292R, [-163], 125),
        (ADS1292R[:-2] + b"\x0b", [-163], 125),
        (MAX30003, [2621], None),
        (MAX30003[:5] + (-2621).to_bytes(4, "little", signed=True) + MAX30003[9:], [-2621], None),
        (HEALTHYPI, [1000], 128),
        (
            b"\x0a\xfa\x32\0\x03" + np.arange(8, dtype="<i4").tobytes() + bytes(19) + b"\x0b",
            range(8),
            128,
        ),
    ],
)
def test_protocentral_boards(frame, counts, fs):
    pulse = b"\x0a\xfa\x13\0\x04" + bytes(20) + b"\x0b"
    decoder = ProtocentralDecoder()
    assert decoder.feed(b"Booting\r\n" + (frame + pulse) * 2)[:, 0].tolist() == [*counts] * 2
    assert decoder.fs == fs


@pytest.mark.parametrize(
    ("line", "channels", "values"),
    [
        (b"563\r\n", ["CH1"], [563]),
        (b"-0.25\r", ["CH1"], [-0.25]),
        (b"512,498\n", ["CH1", "CH2"], [512, 498]),
        (b"512 498; 1e2\n", ["CH1", "CH2", "CH3"], [512, 498, 100]),
        (b"ECG:512\n", ["ECG"], [512]),
        (b">ecg: 1.5 mV\n", ["ecg"], [1.5]),
        (b"raw:512\tavg:498.25\n", ["raw", "avg"], [512, 498.25]),
        (b"Label 1:10,Label 2:20\n", ["Label 1", "Label 2"], [10, 20]),
        (b"12 b=3\n", ["CH1", "b"], [12, 3]),
    ],
)
def test_text_lines(line, channels, values):
    decoder = TextDecoder()
    assert decoder.feed(b"Sketch v2 ready\r\n" + line[2:] + line * 20)[-20:].tolist()[0] == values
    assert list(decoder.channels) == channels


def test_half_a_line_is_no_sample():
    assert set(TextDecoder().feed(b"Hello\r\n63\r\n" + b"563\r\n" * 20)[:, 0]) == {563}


@pytest.mark.parametrize(("header", "lead"), [(b"time,ecg,limit\n", "ecg"), (b"", "CH2")])
def test_clocks_and_constants_are_not_leads(header, lead):
    decoder = TextDecoder()
    counts = decoder.feed(header + b"".join(b"%d,%d,600\n" % (4 * n, n % 5) for n in range(30)))
    assert [decoder.channels[column] for column in decoder.choose(None, counts)] == [lead]


def test_text_lead_off_messages_and_damage():
    decoder = TextDecoder()
    decoder.feed(b"500\r\n" * 20)
    assert decoder.feed(b"563\r\n!\r\n!\r\n")[:, 0].tolist() == [563] * 3
    assert decoder.lead_off
    after = decoder.feed(b"BPM: 72\r\nLeads are on\r\n5\xff1\r\n1,2\r\novf\r\n510\r\n")
    np.testing.assert_array_equal(after[:, 0], [np.nan, np.nan, np.nan, 510])
    assert not decoder.lead_off


@pytest.mark.parametrize(
    "line", ["! Leads off", "!LO+", "!!! check RA", "! \u5bfc\u8054\u8131\u843d"]
)
def test_a_line_that_begins_with_an_exclamation_mark_is_lead_off(line):
    decoder = TextDecoder()
    decoder.feed(b"500\r\n510\r\n" * 10)
    assert decoder.feed(f"{line}\r\n".encode() * 2)[:, 0].tolist() == [510, 510]
    assert decoder.lead_off
    assert decoder.feed("! \xe9lectrode\r\n".encode("latin-1"))[:, 0].tolist() == [510]
    assert np.isnan(decoder.feed(b"!51\r\n!\xff\x80a\r\n")).all()


def frames_of_20(words):
    return b"".join(b"\x0a\xfa\x14\0\x02" + word.tobytes() + bytes(17) + b"\x0b" for word in words)


@pytest.mark.parametrize("breath", [0, 1, 300, 30000])
def test_a_healthypi_4_sends_ecg_and_respiration_in_16_bits_each(breath):
    ecg = np.rint(sinus(10, 125)[:, 0] * 200 - 20)
    words = np.column_stack([ecg, breath * np.sin(np.arange(len(ecg)) / 80)]).astype("<i2")
    decoder = ProtocentralDecoder()
    np.testing.assert_array_equal(decoder.feed(frames_of_20(words))[:, 0], ecg)
    assert (decoder.fs, decoder.limits) == (125, (-32768, 32767))


@pytest.mark.parametrize("offset", [0, 32000, -100000])
def test_an_early_healthypi_5_sends_a_32_bit_ecg_in_the_same_frame(offset):
    ecg = np.rint(sinus(10, 128)[:, 0] * 2600 + offset).astype("<i4")
    decoder = ProtocentralDecoder()
    assert np.ptp(decoder.feed(frames_of_20(ecg))[:, 0] - ecg) == 0
    assert decoder.fs in (128, None)


def test_text_that_begins_with_the_leads_off():
    decoder = TextDecoder()
    assert np.ptp(decoder.feed(b"!\r\n" * 20)) == 0
    assert decoder.feed(b"563\r\n570\r\n")[:, 0].tolist() == [563, 570]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_each_protocol_is_told_from_the_others(protocol):
    assert identify(b"".join(frames(protocol, 60))[5:]).protocol == protocol


def test_noise_and_zeros_are_no_protocol():
    assert identify(np.random.default_rng(0).bytes(8000) + bytes(2000)) is None


@pytest.mark.parametrize("protocol", COUNTED)
def test_lost_packets_are_a_gap_in_their_place(protocol):
    sent = frames(protocol, 600)
    whole = decoded(decoder_for(protocol), *sent)
    cut = decoded(decoder_for(protocol), *sent[:255], sent[255][:2], *sent[257:400], *sent[407:])
    assert gaps(cut) == [2, 7]
    np.testing.assert_array_equal(cut[~np.isnan(cut)], whole[~np.isnan(cut)])


def test_a_damaged_counter_costs_one_sample():
    sent = frames("olimex", 60)
    sent[30] = sent[30][:3] + b"\x99" + sent[30][4:]
    assert gaps(decoded(OlimexDecoder(), *sent)) == [1]


def test_a_damaged_protocentral_frame_is_a_gap():
    assert gaps(ProtocentralDecoder().feed(ADS1292R * 3 + ADS1292R[:9] + ADS1292R * 3)) == [1]


def junk(protocol):
    """Arbitrary bytes, mixed with pieces of real frames."""
    real = b"".join(frames(protocol, 30))
    pieces = st.tuples(st.integers(0, len(real)), st.integers(0, 80))
    parts = st.one_of(st.binary(max_size=60), pieces.map(lambda p: real[p[0] : p[0] + p[1]]))
    return st.lists(parts, max_size=12).map(b"".join)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@given(data=st.data())
def test_cuts_change_nothing_and_it_locks_on_again(protocol, data):
    sent = frames(protocol, 70)
    stream = b"".join([*sent[:20], data.draw(junk(protocol)), *sent[20:]])
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=20)))
    pieces = [stream[a:b] for a, b in zip([0, *cuts], [*cuts, len(stream)], strict=True)]
    whole = decoded(decoder_for(protocol), stream)
    np.testing.assert_array_equal(decoded(decoder_for(protocol), *pieces), whole)
    np.testing.assert_array_equal(whole[-30:], decoded(decoder_for(protocol), *sent)[-30:])


@pytest.mark.parametrize("protocol", PROTOCOLS)
@given(pattern=st.binary(min_size=1, max_size=40) | st.sampled_from([b"1", b"1,", b"a:1 ", b"!\n"]))
def test_endless_junk_needs_bounded_memory(protocol, pattern):
    decoder = decoder_for(protocol)
    for _ in range(3):
        decoder.feed(pattern * (700 // len(pattern)))
        assert max(len(held) for held in vars(decoder).values() if hasattr(held, "__len__")) < 600
    assert np.isfinite(decoded(decoder, b"\n", *frames(protocol, 60))[-20:]).all() or (
        protocol == "text" and len(decoder.channels) > 1  # the junk was itself columns of numbers
    )


@pytest.mark.parametrize(("name", "has_pvcs"), [("nsr.bin", False), ("sinus-pvc.bin", True)])
def test_real_olimex_captures(data, name, has_pvcs):
    capture = (data / "formats" / name).read_bytes()
    decoder = identify(capture[:8000])
    counts = decoder.feed(capture)
    assert decoder.protocol == "olimex"
    assert np.isfinite(counts[:, 0]).sum() > len(capture) / 17 - 8
    assert not np.isnan(counts[-5000:]).any()
    events = analysed(counts[-5000:, :1], 125, calibrated=False)
    intervals = [beat.rr for beat in beats(events) if beat.rr]
    assert any(beat.label == "V" for beat in beats(events)) == has_pvcs
    assert has_pvcs or 60 / np.mean(intervals) == pytest.approx(72, abs=2)
    assert not [alarm for alarm in alarms(events) if alarm.priority == "high"]
