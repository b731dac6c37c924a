"""Where the specimen's top is, to a fraction of the displacement transducer's noise."""

import math

_COMPLIANCE_DOUBT = 2e-4  # mm/N


class TopPosition:
    """A Kalman filter on: change of position = move − frame's compliance × change of load.

    The motor's steps and the load cell are both finer than the transducer, which need only keep
    their sum from wandering.
    """

    def __init__(self, position: float, load: float, compliance: float, error: float) -> None:
        self.position, self.compliance, self._load = position, compliance, load
        self._bias = 0.0
        self.correction = 0.0  # what the last reading changed in the estimate
        self._pp, self._pc = error**2, 0.0
        self._cc = (compliance / 500 or _COMPLIANCE_DOUBT) ** 2

    def update(
        self, position: float, load: float, move: float, unsure: float, error: float, late: float
    ) -> None:
        """`move` is known to have borne on the specimen; up to `unsure` more may have.

        `late` is the travel that a late reading may not show yet.
        """
        variance, rise, self._load = error**2, load - self._load, load
        expected = self.position + move - self.compliance * rise
        innovation = position - expected
        cc = self._cc
        self._bias += 0.1 * (innovation / error - self._bias)
        if abs(self._bias) > 1.4:  # readings that keep to one side reopen the question
            cc, self._bias = cc + (_COMPLIANCE_DOUBT / 4) ** 2, 0.0
        pc = self._pc - rise * cc
        pp = self._pp - rise * (self._pc + pc) + (0.01 * move) ** 2 + unsure**2 + 1e-5 * variance
        if abs(innovation) > late + math.sqrt(20 * (pp + variance)):  # a gap, a slip or a stall
            pp += innovation * innovation
        spread = pp + variance
        self.correction = pp / spread * innovation
        self.position = expected + self.correction
        self.compliance += pc / spread * innovation
        self._pp, self._pc = pp * variance / spread, pc * variance / spread
        self._cc = cc - pc * pc / spread

    @property
    def doubt(self) -> float:
        return math.sqrt(self._pp)
