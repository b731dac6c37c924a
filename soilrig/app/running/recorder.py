"""Hands a run's scans, phases and events to the database's writer, through a bounded buffer."""

import json
import math
import time
from collections.abc import Callable

from soilrig.app.running.status import Status
from soilrig.controllers.engine.pipeline import Listener
from soilrig.controllers.engine.scanner import Scanner
from soilrig.controllers.guard import Fault, FaultKind, RigView
from soilrig.controllers.guard.rule import PatientRule
from soilrig.core.bursts import Burst
from soilrig.core.commands import Command, Reply
from soilrig.core.events import Event, RunState
from soilrig.core.json_text import json_text
from soilrig.core.record import Phase
from soilrig.core.scan import RawScan, Readings
from soilrig.storage.arrays import ArrayRow, burst_row
from soilrig.storage.batch import Batch
from soilrig.storage.writer import RunWriter

BUFFER_VALUES = 2_000_000  # some 70 MB; the run holds when half of it is used
BUFFER_BYTES = 200_000_000  # of blocks; more are lost
_THINNING = 10  # halvings of the logging rate, through the last quarter of the buffer
_PACED_BACKLOG = 2000  # scans
_CLOSE, _LONGEST_BATCH = 0.004, 0.05  # s: scans that come so close share a commit, for so long
_PATIENCE = 2.0  # s of failed writes before a warning

Checkpoint = Callable[[], tuple[Status, object]]


class Recorder(Listener, PatientRule):
    """A listener that passes a run on to the database's writer.

    With `paced`, time waits for the writer.
    """

    def __init__(
        self,
        writer: RunWriter,
        scanner: Scanner,
        checkpoint: Checkpoint,
        scans: int = 0,
        *,
        paced: bool = False,
    ) -> None:
        self.scans, self.scanned_utc = scans, time.time()
        self._writer, self._scanner, self._checkpoint = writer, scanner, checkpoint
        self._paced = paced
        self._half = BUFFER_VALUES // (5 + len(scanner.source.channels)) // 2
        self._largest_batch = self._half // 8
        self._batch, self._state = Batch(), RunState.INTERRUPTED
        self._skipped: tuple[RawScan, float] | None = None
        self._scanned, self._flushed, self._failing_since = 0.0, 0.0, math.inf
        self._seen = 0
        self.crowded = self.thinning = self._opening = self._warned = False
        self.stage = 0

    @property
    def unwritten(self) -> int:
        """Scans that a kill would lose now."""
        return self._writer.backlog + len(self._batch.scans)

    def on_phase(self, phase: Phase) -> None:
        self._keep_skipped()
        self.stage, self._opening = phase.stage, True
        self._batch.phases.append((self.scans, phase))

    def on_scan(self, raw: RawScan, readings: Readings) -> None:
        scanner = self._scanner
        wanted = scanner.schedule is None or scanner.keeps(readings) or raw.flags
        if (wanted and (not self.thinning or self._has_room())) or self._opening:
            self._skipped, self._opening = None, False
            self._keep(raw, scanner.clock.utc())
        else:
            self._skipped = raw, scanner.clock.utc()
        self._seen += 1
        now, before = time.perf_counter(), self._scanned
        self._scanned = now
        overdue = now - before > _CLOSE or now - self._flushed > _LONGEST_BATCH
        if overdue or self.crowded or len(self._batch.scans) > self._largest_batch:
            self.scanned_utc = time.time()
            self.flush()

    def _keep(self, raw: RawScan, utc: float) -> None:
        flags = json.dumps(raw.flags) if raw.flags else math.nan  # NULL too, and quicker to bind
        row = [self.scans, raw.time, utc, self.stage, flags, *raw.values]
        if raw.ages:
            row += raw.ages
        self._batch.scans.append(row)
        self.scans += 1

    def _keep_skipped(self) -> None:
        if self._skipped:
            self._keep(*self._skipped)
            self._skipped = None

    def _has_room(self) -> bool:
        """A held run logs ever more thinly, so that the rest of the buffer lasts for weeks."""
        used = 2 * self._writer.backlog / self._half - 3
        return used < 1 and self._seen % 2 ** int(_THINNING * max(0.0, used)) == 0

    def on_burst(self, burst: Burst) -> None:
        """It is committed with the next checkpoint, which then knows of it too."""
        self._keep_skipped()
        self._batch.arrays.append(burst_row(burst, self.stage))

    def keep_block(self, row: ArrayRow) -> bool:
        """False if there is no room for it."""
        waiting = self._batch.array_bytes
        if self._writer.array_backlog + waiting > BUFFER_BYTES:
            return False
        self._batch.arrays.append(row)
        if waiting > BUFFER_BYTES // 50:
            self.flush()
        return True

    def on_event(self, event: Event) -> None:
        self._keep_skipped()
        self._batch.events.append(event)
        self.flush()

    def on_reply(self, command: Command, reply: Reply) -> None:
        self._batch.replies.append((command, reply))
        self.flush()

    def flush(self) -> None:
        batch, self._batch = self._batch, Batch()
        status, saved = self._checkpoint()
        batch.checkpoint = json_text(vars(status)), json_text(saved)
        if status.state != self._state or not status.live:
            batch.state = self._state = status.state
        self._writer.submit(batch)
        if self._paced:
            self._writer.catch_up(min(_PACED_BACKLOG, self._half // 4), timeout=2.0)
        self.crowded = self._writer.backlog >= self._half
        self.thinning = self._writer.backlog >= 1.5 * self._half
        self._flushed = time.perf_counter()

    def tend(self) -> None:
        """Called a few times a second: keeps the checkpoint fresh, and tells of failing writes."""
        now, trouble = time.perf_counter(), self._writer.trouble
        if now - self._flushed > 1.0 or self._batch.scans or self._batch.arrays:
            self.flush()
        self._failing_since = min(self._failing_since, now) if trouble else math.inf
        if now - self._failing_since > _PATIENCE and not self._warned:
            self._warned = True
            text = (
                f"Readings cannot be stored: {trouble}. They wait in memory; do not stop the run."
            )
            self._scanner.event("warning", text)
        elif self._warned and not trouble:
            self._warned = False
            self._scanner.event("info", "The readings that waited in memory are stored.")

    def check(self, readings: Readings, rig: RigView) -> None:
        if self.crowded:
            cause = self._writer.trouble or "the disk is too slow"
            raise Fault(
                f"{self._half:,} scans wait in memory: {cause}. Make room, or close the program "
                "that locks the database. The run then goes on by itself.",
                FaultKind.STORAGE,
                heals=True,
            )
