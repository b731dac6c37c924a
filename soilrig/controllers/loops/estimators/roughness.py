"""How far the load scatters about a smooth curve against the motor's travel."""

import math

_SPACING = 2.0  # times the scatter, that the load should change by between two samples
_MEMORY = 0.96  # from sample to sample
_WILDEST = 4.0  # times the scatter: one kink, such as yield, counts for no more
_CHANCE = 1.25  # times the noise, that the estimate may be by chance alone


class Roughness:
    """A ram that sticks and slips, or a coarse motor, loads a specimen in small jumps.

    To a loop those are noise, which a load cell at rest does not show. Each sample is compared
    with the chord through its two neighbours, so the stiffness need not be known.
    """

    def __init__(self, scatter: float = 0.0) -> None:
        self.scatter = scatter  # N, with the load cell's own noise
        self._travel = 0.0
        self._samples: list[tuple[float, float]] = []

    def beyond(self, noise: float) -> float:
        """The part of the scatter that this noise does not explain."""
        return math.sqrt(max(self.scatter**2 - (_CHANCE * noise) ** 2, 0.0))

    def restart(self) -> None:
        """The curve has a corner at each reversal."""
        self._samples.clear()

    def add(self, move: float, load: float, stiffness: float, noise: float) -> None:
        samples, known = self._samples, max(self.scatter, noise)
        self._travel += abs(move)
        if samples and (self._travel - samples[-1][0]) * stiffness < _SPACING * known:
            return
        samples.append((self._travel, load))
        if len(samples) == 3:
            (start, first), (place, middle), (end, last) = samples
            share = (place - start) / (end - start)
            off = (middle - first - share * (last - first)) / math.hypot(1, share, 1 - share)
            off = min(abs(off), _WILDEST * known)
            self.scatter = math.sqrt(_MEMORY * known**2 + (1 - _MEMORY) * off**2)
            del samples[0]
