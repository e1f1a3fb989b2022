"""Wave boundaries and intervals, on drawn beats. No accuracy figure comes from these."""

import numpy as np
import pytest

from rtmonitor import Monitor, Waves
from tests.signals import SINUS, alarms, beat_times, beats, clean, draw, run


def later_t(seconds):
    return [*SINUS[:-1], (SINUS[-1][0] + seconds, *SINUS[-1][1:])]


def status_after(ecg, **options):
    monitor = Monitor(360, **options)
    monitor.push(ecg)
    return monitor.status


def test_each_beat_gets_its_waves_in_order_and_only_on_request():
    events = run(clean(20), waves=True)
    waves = [event for event in events if isinstance(event, Waves)]
    assert [wave.time for wave in waves] == [beat.time for beat in beats(events)]
    assert [event for event in events if not isinstance(event, Waves)] == run(clean(20))
    for wave in waves[1:-1]:
        marks = [wave.p_onset, wave.p_offset, wave.qrs_onset, wave.qrs_offset, wave.t_offset]
        assert np.subtract(marks, wave.time) == pytest.approx(
            [-0.22, -0.12, -0.045, 0.05, 0.375], abs=0.025
        )
        assert wave.t_offset < wave.emitted


@pytest.mark.parametrize("size", [1, 37, 500])
def test_block_cuts_do_not_change_the_waves(real_ecg, size):
    monitor, ecg = Monitor(360, waves=True), real_ecg[:7200]
    events = [e for start in range(0, 7200, size) for e in monitor.push(ecg[start : start + size])]
    assert events + monitor.finish() == run(ecg, waves=True)


def test_the_intervals_follow_the_waves():
    usual = status_after(clean(20))
    longer = status_after(clean(20, waves=[(-0.24, *SINUS[0][1:]), *later_t(0.08)[1:]]))
    assert (longer.pr - usual.pr, longer.qt - usual.qt) == pytest.approx((0.07, 0.08), abs=0.015)
    assert usual.qtc == pytest.approx(usual.qt / (60 / 72) ** (1 / 3), abs=0.002)
    assert (usual.rhythm, longer.rhythm) == ("Sinus rhythm", "Sinus rhythm, first-degree block")
    assert status_after(clean(20) * 200, calibrated=False).qt == pytest.approx(usual.qt, abs=0.002)


@pytest.mark.parametrize("order", [1, -1])
def test_the_t_wave_ends_where_the_lead_that_shows_it_best_says(order):
    tall = clean(20, waves=[*SINUS[:-1], (0.33, 0.05, 0.4)])
    faint = clean(20, waves=[*SINUS[:-1], (0.24, 0.05, 0.08)])
    both = status_after(np.column_stack([tall, faint][::order]), leads=2)
    assert both.qt == pytest.approx(status_after(tall).qt, abs=0.008)


def test_a_rhythm_without_p_waves_is_not_called_sinus():
    status = status_after(clean(30, waves=SINUS[1:]))
    assert (status.rhythm, status.pr) == ("Narrow-complex rhythm", None)
    assert status.qt is not None


def test_intervals_are_blank_with_a_reason():
    early, lost = status_after(clean(3)), status_after(np.r_[clean(20), np.full(1800, np.nan)])
    assert (early.qt, early.unmeasured) == (None, "too few normal beats")
    assert (lost.qt, lost.unmeasured) == (None, "no readable signal")


def test_two_to_one_block():
    ecg = draw([(t, SINUS[:1] if i % 2 else SINUS) for i, t in enumerate(beat_times(40, 90))], 40)
    assert "av_block" in alarms(run(ecg))
    assert status_after(ecg).rhythm == "AV block"


def test_a_longer_qt_shows_within_two_minutes_though_the_network_rests():
    def with_t_wave_at(seconds):  # narrow, so that it leaves the ST segment as it is
        return [*SINUS[:-1], (seconds, 0.03, 0.25)]

    ecg = draw([(t, with_t_wave_at(0.3 if t < 60 else 0.4)) for t in beat_times(180, 60)], 180)
    before, after = status_after(ecg[: 60 * 360]), status_after(ecg)
    assert after.qt - before.qt == pytest.approx(0.1, abs=0.02)
