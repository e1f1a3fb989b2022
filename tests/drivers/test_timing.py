"""Losses and rates, on a simulated clock."""

import tracemalloc

import numpy as np
import pytest

from rtmonitor_drivers.losses import LossFinder
from rtmonitor_drivers.rate import RateCheck, RateMeter
from rtmonitor_drivers.serial.olimex import OlimexDecoder
from tests.drivers.test_decoders import frames
from tests.live.helpers import gaps


def arrivals(fs, seconds, burst=0.02, jitter=0.004):
    """When each sample arrives."""
    bursts = np.ceil(np.arange(1, seconds * fs + 1) / fs / burst).astype(int)
    return bursts * burst + np.random.default_rng(0).uniform(0, jitter, bursts[-1] + 1)[bursts]


def reads(times):
    """The time and the samples of each read, with empty ones in the silences."""
    polls = np.union1d(times, np.arange(times[0], times[-1] + 2, 0.1))
    ends = np.searchsorted(times, polls, side="right")
    return [(now, slice(a, b)) for now, a, b in zip(polls, [0, *ends], ends, strict=False)]


def passed(finder, times, stamps=None):
    samples = np.arange(len(times), dtype=np.float32)[:, None]
    result = np.concatenate(
        [
            finder.feed(samples[part], now, None if stamps is None else stamps[part].tolist())
            for now, part in reads(times)
        ]
    )
    np.testing.assert_array_equal(result[~np.isnan(result)], samples[:, 0])
    return result


@pytest.mark.parametrize("burst", [0.02, 0.5])
def test_2_256_and_258_packets_lost_behind_an_8_bit_counter(burst):
    lost = [*range(1000, 1002), *range(2000, 2256), *range(3500, 3758)]
    kept = np.setdiff1d(np.arange(5000), lost)
    sent, decoder, finder = frames("olimex", 5000), OlimexDecoder(), LossFinder(250, 256)
    blocks = [
        finder.feed(decoder.feed(b"".join(sent[index] for index in kept[part])), now)
        for now, part in reads(arrivals(250, 20, burst)[kept])
    ]
    result = np.concatenate(blocks)
    assert gaps(result) == [2, 256, 258]
    if burst < 0.1:  # within a burst, nothing says where a whole turn of the counter is missing
        assert np.flatnonzero(np.isnan(result[:, 0])).tolist() == lost


@pytest.mark.parametrize("burst", [0.5, 0.56, 1.0])
def test_lumps_stamped_on_arrival_have_no_gaps(burst):
    times = arrivals(130, 60, burst, jitter=0.1)
    assert not gaps(passed(LossFinder(130), times))
    assert not gaps(passed(LossFinder(130), times, stamps=times))


def test_lumps_of_73_sent_in_chunks_of_74_have_no_gaps():
    stamps = arrivals(130, 120, 73 / 130, jitter=0.05)[: 74 * 200]
    assert not gaps(passed(LossFinder(130), np.repeat(stamps[73::74], 74), stamps))


@pytest.mark.parametrize("catch_up", [1000, 4])
def test_a_stall_that_catches_up_is_no_loss(catch_up):
    times = arrivals(1000, 30)
    late = times > 10
    times[late] = np.maximum(times[late], 15 + (times[late] - 10) / catch_up)
    assert not gaps(passed(LossFinder(1000, 16), times))


def test_a_silence_without_a_counter_is_a_gap_of_its_length():
    times = arrivals(200, 20)
    (gap,) = gaps(passed(LossFinder(200), np.delete(times, slice(2000, 2200))))
    assert gap == pytest.approx(200, abs=4)


@pytest.mark.parametrize("stamped", [False, True])
def test_a_loss_of_two_minutes_has_its_true_length(stamped):
    times = np.delete(arrivals(200, 140), slice(2000, 26000))
    stamps = np.delete(np.arange(28000) / 200, slice(2000, 26000)) if stamped else None
    (gap,) = gaps(passed(LossFinder(200), times, stamps))
    assert gap == pytest.approx(24000, abs=4)


def test_after_a_stall_the_gap_follows_what_the_port_had_kept():
    times = np.delete(arrivals(200, 140), slice(2800, 26000))
    times[2000:2800] = times[2800] - 0.015
    result = passed(LossFinder(200), times)
    assert np.isnan(result).argmax() == 2800
    assert len(result) == pytest.approx(28000, abs=8)


def test_computed_stamps_show_a_single_lost_sample():
    lost = [500, 900, 901, 902]
    stamps, times = np.delete(1e5 + np.arange(1440) / 360, lost), np.delete(arrivals(360, 4), lost)
    result = passed(LossFinder(360), times, stamps)
    assert np.flatnonzero(np.isnan(result)).tolist() == lost


@pytest.mark.parametrize("jump", [-1e6, 30, 1e9, np.nan, np.inf])
def test_a_wild_stamp_loses_nothing_and_makes_a_bounded_gap(jump):
    stamps = np.arange(1440) / 360
    stamps[700:] += jump
    assert sum(gaps(passed(LossFinder(360), arrivals(360, 4), stamps))) <= 0.4 * 360


@pytest.mark.parametrize(("fs", "burst"), [(192, 0.01), (250, 0.016), (360, 0.5), (873.3, 0.01)])
def test_the_rate_is_measured_in_two_seconds(fs, burst):
    meter = RateMeter()
    meter.add(300, 0.0)  # a backlog from before
    for now, part in reads(arrivals(fs, 5, burst)):
        if part.stop > part.start and not meter.ready:
            meter.add(part.stop - part.start, now)
    assert meter.rate() == pytest.approx(fs, rel=0.005)


def check(declared, times):
    rate_check = RateCheck("board", declared)
    for now, part in reads(times):
        if part.stop > part.start:
            rate_check.add(part.stop - part.start, now)


@pytest.mark.parametrize(("sent", "seconds"), [(192, 6), (256, 90), (360, 11)])
def test_a_wrong_declared_rate_is_reported_once(sent, seconds):
    with pytest.warns(UserWarning, match=f"declared at 250 Hz but sends {sent} ") as caught:
        check(250, arrivals(sent, seconds))
    assert len(caught) == 1


@pytest.mark.parametrize("late_s", [1, 2, 4])
@pytest.mark.parametrize("caught_up_s", [3, 5, 8])
def test_a_backlog_that_drains_is_not_a_wrong_rate(recwarn, late_s, caught_up_s):
    due = arrivals(360, 100)
    check(360, due + late_s * np.clip(1 - due / (late_s + caught_up_s), 0, None))
    assert not recwarn


def test_the_longest_measurement_takes_little_memory():
    meter = RateMeter()
    tracemalloc.start()
    try:
        for read in range(8000):
            meter.add(10, read / 100)
        size, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert meter.rate() == 1000
    assert size < 200_000


def test_lumps_stalls_and_a_slightly_fast_clock_are_not_reported(recwarn):
    times = arrivals(130.27, 400, 0.56, jitter=0.2)
    times[(times > 100) & (times < 105)] = 105
    check(130, times)
    assert not recwarn
