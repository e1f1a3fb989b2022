"""The frames here are written out from the layout in Polar's SDK."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor_drivers import InputError
from rtmonitor_drivers.ble import polar, radio
from rtmonitor_drivers.registry import make_source, parse_address
from tests.live.helpers import gaps


def frame(seconds, samples=73):
    return b"\0" + round(1e17 + seconds * 1e9).to_bytes(8, "little") + b"\0" + bytes(3 * samples)


def test_samples_are_signed_24_bit_microvolts():
    sent = bytes.fromhex("00 EA1CACCC99435208 00 E80300 18FCFF 680000")
    assert polar.EcgDecoder().decode(sent, 0)[:, 0] == pytest.approx([1, -1, 0.104])


@pytest.mark.parametrize(
    ("stamp", "arrival", "lost"),
    [
        (73 / 130.3, 5, []),  # late, not lost
        (146 / 130, 1.2, [73]),
        (83 / 130, 0.6, [10]),
        (120 + 73 / 130, 120, [120 * 130]),
        (1e6, 0.6, [52]),  # its clock was set, either way
        (-1e6, 0.6, [52]),
    ],
)
def test_time_stamps_give_the_gaps(stamp, arrival, lost):
    decoder = polar.EcgDecoder()
    decoder.decode(frame(0), 0)
    assert gaps(decoder.decode(frame(stamp), arrival)) == lost


ANY_STAMP = st.binary(min_size=8, max_size=8).map(lambda stamp: b"\0" + stamp + bytes(4))


@given(st.lists(st.binary(max_size=30) | ANY_STAMP))
def test_no_frame_breaks_the_decoder(frames):
    decoder, contact = polar.EcgDecoder(), polar.Contact()
    for sent in frames:
        contact.take(sent)
        block = decoder.decode(sent, 0)
        assert block.shape[1] == 1
        assert len(block) < 6 * 130
        assert not np.isinf(block).any()


@pytest.mark.parametrize(
    ("flags", "on_skin"),
    [
        ([0x10, 0, 0, 0], True),  # it does not say; with no beats, that may be asystole
        ([0x16, 0x06, 0x06], True),
        ([0x16, 0x14], False),
        ([0x14, 0x04, 0x14, 0x04], True),  # it says no, and measures a slow heart
        ([0x04, 0x04], False),
        ([0x04, 0x04, 0x16], True),
    ],
)
def test_contact(flags, on_skin):
    contact = polar.Contact()
    for value in flags:
        contact.take(bytes([value, 60]))
    assert contact.on_skin == on_skin


@pytest.mark.parametrize(
    ("address", "cause"),
    [("ble:x,fs=250", "130 Hz"), ("ble:pair=maybe", "yes or no"), ("ble:x", "BLUETOOTH is off")],
)
def test_mistakes(address, cause):
    with pytest.raises(InputError, match=cause):
        make_source(parse_address(address))


def test_without_bleak_the_extra_is_named(monkeypatch):
    monkeypatch.delenv("RTMONITOR_BLUETOOTH")
    monkeypatch.setattr(radio, "is_installed", lambda: False)
    with pytest.raises(InputError, match=r"rtmonitor\[ble\]"):
        make_source(parse_address("ble:"))
