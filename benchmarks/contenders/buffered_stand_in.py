"""A rig in another process: two emulated LabJack T7s that stream eight noisy inputs each, and an
emulated Zaber actuator that loads a spring. It prints their ports, and at the end the moves made.

The last input of each logger counts its scans, so that a lost or repeated one shows in what is
stored. The first two of the first are the spring's load and displacement.
"""

import json
import sys
import threading
import time

import numpy as np

from soilrig.drivers.instruments.labjack import Settings as LoggerSettings
from soilrig.drivers.instruments.zaber import Settings as FrameSettings
from soilrig.simulators.emulators import labjack, zaber
from soilrig.simulators.emulators._labjack_stream import StreamBuffer
from soilrig.simulators.emulators.emulator import Terminals
from soilrig.simulators.emulators.server import SocketServer, Wire

INPUTS, COUNTED = 8, 20_000
ZERO, VOLTS_A_COUNT = 33_523, 3.1580578e-4
STIFFNESS = 500.0  # N/mm
SCALES = (100.0, 0.2, 100.0, 100.0, 100.0, 100.0, 100.0, 1.0)  # of each input: N, mm, kPa... a volt
LEVELS = (0.0, 0.0, 4.0, 2.0, 2.0, 1.0, 1.0, 0.0)  # V
FRAME = {"step": "0.05 um", "speed_unit": "0.005 mm/min"}

_scatter = np.random.default_rng(0).normal(0, 6, (COUNTED * 5, INPUTS))
NOISE = ZERO + np.divide(LEVELS, VOLTS_A_COUNT) + _scatter
NOISE[:, -1] = 34_000 + np.arange(len(NOISE)) % COUNTED
COUNTS_A_MM = np.array([STIFFNESS / SCALES[0], 1 / SCALES[1]]) / VOLTS_A_COUNT


class Actuator(zaber.Actuator):
    moves, moved_at = 0, time.monotonic()

    def travel(self):
        now = time.monotonic()
        ram, self.moved_at = self._frame.advance(now - self.moved_at), now
        return ram

    def answer(self, line):
        self.travel()
        self.moves += " move " in line
        return super().answer(line)


class CountingBuffer(StreamBuffer):
    travel = 0.0

    def scans(self, first, count):
        scans = NOISE.take(np.arange(first, first + count), axis=0, mode="wrap")
        before, self.travel = self.travel, actuator.travel()
        scans[:, :2] += np.linspace(before, self.travel, count + 1)[1:, None] * COUNTS_A_MM
        return scans.round().astype(">u2").tobytes()


if __name__ == "__main__":
    labjack.StreamBuffer = CountingBuffer
    logger = LoggerSettings(port="modbus-tcp://127.0.0.1:502")
    frame = FrameSettings(port="socket://127.0.0.1:55550", **FRAME)
    actuator, lock = Actuator(frame, Terminals()), threading.Lock()
    wired = [(logger, labjack.create(logger, Terminals())) for _ in "ab"] + [(frame, actuator)]
    servers = [SocketServer(Wire(settings, [each], lambda: lock)) for settings, each in wired]
    for server in servers:
        server.start()
    print(json.dumps([server.port for server in servers]), flush=True)
    sys.stdin.read()  # until the benchmark closes it
    print(actuator.moves)
