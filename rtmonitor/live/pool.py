"""The threads that serve every bed in a process.

Waking a thread costs more than analysing a block, so one worker takes all the beds in turn. If a
task holds it up, that worker stays with the task, and a new one goes on with the others.
"""

import sys
import threading
import time
from collections.abc import Callable

from rtmonitor_drivers.source import GATHER_S

# A round costs the same however few samples it finds, so many beds are served less often.
ROUND_S_A_BED = 0.00025
LONGEST_ROUND_S = 0.1
CHECK_S = 0.05
STUCK_CHECKS = 2  # in one task, before its worker is replaced
QUICK_RUNS = 100  # in a row, before a task that was stuck is trusted again
# The worker gives up the GIL several times for each bed. With Python's usual 5 ms, a busy display
# would make it wait that long each time. But every waiting thread wakes at this interval, so a
# ward that is too large for a window keeps the usual one.
SWITCH_INTERVAL_S = 0.0005
DISPLAYED_BEDS = 64


class Job:
    """One bed's tasks. Each must return at once, with True if it has more to do.

    No task runs on two threads at a time, and a stuck one does not hold up the bed's others.
    """

    def __init__(self, *tasks: Callable[[], bool]) -> None:
        self.tasks = tuple((task, threading.Lock()) for task in tasks)
        self.cancelled = False


class Pool:
    """Has threads only while it has jobs."""

    def __init__(self) -> None:
        self.round_s = GATHER_S
        """Seconds from the start of one round to the next."""
        self._jobs: tuple[Job, ...] = ()
        self._lock = threading.Lock()
        self._worker: threading.Thread | None = None
        self._steps = 0
        self._resting = False
        self._usual_switch_interval = sys.getswitchinterval()

    def add(self, job: Job) -> None:
        """Serve `job` from the next round on."""
        with self._lock:
            self._set_jobs((*self._jobs, job))
            if self._worker is None:
                self._start_worker()
                threading.Thread(target=self._supervise, name="supervisor", daemon=True).start()

    def remove(self, job: Job) -> None:
        """Stop serving `job`. The round in hand may still run it."""
        with self._lock:
            job.cancelled = True
            self._set_jobs(tuple(other for other in self._jobs if other is not job))

    def _set_jobs(self, jobs: tuple[Job, ...]) -> None:
        self._jobs = jobs
        self.round_s = min(max(len(jobs) * ROUND_S_A_BED, GATHER_S), LONGEST_ROUND_S)
        displayed = 0 < len(jobs) <= DISPLAYED_BEDS
        sys.setswitchinterval(SWITCH_INTERVAL_S if displayed else self._usual_switch_interval)

    def _start_worker(self) -> None:
        self._worker = threading.Thread(target=self._serve, name="pool worker", daemon=True)
        self._worker.start()

    def _serve(self) -> None:
        me = threading.current_thread()
        while self._worker is me:
            due = time.monotonic() + self.round_s
            waiting, self._resting = list(self._jobs), False
            while waiting:
                unfinished = []
                for job in waiting:
                    more = False
                    for task, lock in job.tasks:
                        if lock.acquire(False):
                            self._steps += 1
                            more |= task()
                            if self._worker is not me:
                                self._serve_alone(job, task)
                                lock.release()
                                return
                            lock.release()
                    if more:
                        unfinished.append(job)
                waiting = unfinished if time.monotonic() < due else []
            self._resting = True
            time.sleep(max(due - time.monotonic(), 0))

    def _serve_alone(self, job: Job, task: Callable[[], bool]) -> None:
        quick = 0
        while quick < QUICK_RUNS and not job.cancelled:
            began = time.monotonic()
            more = task()
            quick = quick + 1 if time.monotonic() - began < CHECK_S else 0
            if not more:
                time.sleep(GATHER_S)

    def _supervise(self) -> None:
        # Checks are counted, not timed, so a process that was suspended does not look stuck.
        seen, missed = -1, 0
        while True:
            time.sleep(CHECK_S)
            with self._lock:
                if not self._jobs:
                    self._worker = None
                    return
                missed = missed + 1 if self._steps == seen and not self._resting else 0
                seen = self._steps
                if missed >= STUCK_CHECKS:
                    missed = 0
                    self._start_worker()


POOL = Pool()
