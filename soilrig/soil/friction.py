"""The friction angle, and the stress ratio q/p' that it gives in a triaxial test."""

import math


def ratio_from_sine(sine: float) -> float:
    return 6 * sine / (3 - sine)


def angle_from_ratio(ratio: float) -> float:
    """Degrees, from q/p' in compression; NaN beyond 90°."""
    return math.degrees(math.asin(3 * ratio / (6 + ratio))) if -1.5 <= ratio <= 3 else math.nan


def ratio_in_extension(ratio: float) -> float:
    """|q|/p' at the friction angle that gives `ratio` in compression."""
    return 3 * ratio / (3 + ratio)
