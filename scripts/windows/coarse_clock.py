"""Make `time.time` tick 64 times a second, as on Windows. The test environment has this as its sitecustomize.py.

Before Python 3.13, Dask on Windows reads the clock until five readings are equal. Under Wine no two are, so a cluster
would never start.
"""

import time

TICKS_PER_SECOND = 64
fine_time = time.time


def coarse_time() -> float:
    return int(fine_time() * TICKS_PER_SECOND) / TICKS_PER_SECOND


time.time = staticmethod(coarse_time)  # Like the built-in function, it must not become a method in a class.
