"""Beds share a worker, and none can stall another."""

import threading
from contextlib import ExitStack

import numpy as np
import pytest

from rtmonitor.live.pool import Job, Pool
from tests.live.helpers import Scripted, alarms, beats, running, sinus, wait_for

CLEAN = sinus(20)


def test_one_thread_serves_every_job_and_ends_with_the_last():
    pool, threads = Pool(), [[] for _ in range(50)]
    jobs = [Job(lambda own=own: bool(own.append(threading.current_thread()))) for own in threads]
    for job in jobs:
        pool.add(job)
    (worker,) = wait_for(lambda: all(threads) and len(t := {o[-1] for o in threads}) == 1 and t)
    for job in jobs:
        pool.remove(job)
    wait_for(lambda: not worker.is_alive())


def test_a_task_that_always_has_more_to_do_starves_nobody():
    pool, runs = Pool(), []
    jobs = [Job(lambda: True), Job(lambda: bool(runs.append(1)))]
    for job in jobs:
        pool.add(job)
    try:
        wait_for(lambda: len(runs) > 5)
    finally:
        for job in jobs:
            pool.remove(job)


def test_a_backlog_is_not_overrun_when_the_pool_has_no_time_to_spare(monkeypatch):
    monkeypatch.setattr("rtmonitor.live.pool.GATHER_S", 0)
    source, ecg = Scripted(fs=125), sinus(300, 125)
    source.nonblocking = True
    source.give(*np.split(ecg, range(1024, len(ecg), 1024)), EOFError())
    with running(source) as (bed, kept):
        wait_for(lambda: bed.ended)
    np.testing.assert_array_equal(kept.signal, ecg)


@pytest.mark.parametrize("part", ["driver", "analysis"])
def test_stuck_beds_alarm_and_hold_up_no_other(part):
    release, sources = threading.Event(), [Scripted() for _ in range(4)]
    with ExitStack() as stack:
        for source in sources:
            source.nonblocking = True
        *stuck, (_, healthy) = [stack.enter_context(running(source)) for source in sources]
        stack.callback(release.set)
        for source, (bed, _) in zip(sources, stuck, strict=False):
            if part == "driver":
                source.give(lambda: release.wait(60) and CLEAN[:0])
            else:
                bed.analysis.requests.append(lambda monitor: release.wait(60))
            source.give(CLEAN)
        expected = "no_signal" if part == "driver" else "monitor_fault"
        wait_for(lambda: all(alarms(kept.events, expected) for _, kept in stuck))
        sources[-1].give(CLEAN)
        wait_for(lambda: len(beats(healthy.events)) > 20)
        assert not alarms(healthy.events, "monitor_fault")
        release.set()
        wait_for(lambda: all(len(beats(kept.events)) > 20 for _, kept in stuck))
