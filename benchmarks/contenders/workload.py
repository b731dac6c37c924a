"""The work that every contender does: take 16 channels from an instant source, and store them.

A contender is run as `python NAME.py SECONDS RATE FOLDER`, a rate of 0 meaning flat out, and prints
one line of JSON. Scans are counted in what was stored, and the clock runs until all are stored.
"""

import json
import random
import sys
import time
from itertools import cycle
from pathlib import Path

LEVELS = {
    "axial_load": 100.0,
    "axial_displacement": 1.0,
    "cell_pressure": 400.0,
    "back_pressure": 200.0,
    "pore_pressure": 200.0,
    "volume_change": 1000.0,
} | {f"spare_{n}": 5.0 for n in range(10)}
NAMES = list(LEVELS)
_noise = random.Random(0)
ROWS = [[level + _noise.gauss(0, 0.001) for level in LEVELS.values()] for _ in range(997)]
next_row = cycle(ROWS).__next__


def arguments():
    return float(sys.argv[1]), float(sys.argv[2]), Path(sys.argv[3])


def ticks(seconds, rate):
    """Yields the wall time of each scan. Peers with no pacing of their own get absolute deadlines,
    which is the best that a careful user could write."""
    start, count = time.time(), 0
    while (now := time.time()) < start + seconds or not count:
        yield now
        count += 1
        if rate:
            time.sleep(max(0.0, start + count / rate - time.time()))


def report(times, finished, folder, **more):
    """`times` are the wall times of the stored scans."""
    size = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
    _, rate, _ = arguments()
    outcome = {"scans": len(times), "first": times[0], "finished": finished, "bytes": size}
    print(json.dumps(outcome | more | {"times": list(times) if rate else []}))
