"""A clock for measuring gaps: it never goes back, and it runs on while the computer sleeps."""

import sys
import time

if sys.platform == "linux":

    def now() -> float:
        """Seconds since an arbitrary moment. `time.monotonic` would stop during sleep."""
        return time.clock_gettime(time.CLOCK_BOOTTIME)

elif sys.platform == "darwin":

    def now() -> float:
        """Seconds since an arbitrary moment. `time.monotonic` would stop during sleep."""
        return time.clock_gettime(time.CLOCK_MONOTONIC)

else:
    now = time.monotonic  # on Windows it counts sleep
