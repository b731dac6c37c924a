"""The rate at which a specimen dilates at failure, over as much strain as its gauge calls for."""

import numpy as np
from numpy.polynomial import Polynomial

from soilrig.core.record import Column
from soilrig.reduction.regression import slope
from soilrig.reduction.triaxial.failure import LEAST_STRAIN

_NARROW, _WIDE = 0.01, 0.045  # of axial strain, to each side
_PRECISION = 0.006  # of the rate: at a net stress of 100 kPa, it is 0.6 kPa of q
_MANY = 100  # readings, from which their scatter can be told from the curve's shape


def dilatancy_at(axial: Column, volumetric: Column, strain: float) -> float | None:
    """−dεv/dεa at this axial strain, if enough was recorded about it.

    It is the slope of a line through the nearest readings. A poor gauge's steps and daily drift do
    not average out there, so its readings are fitted more widely, with a cubic.
    """
    axial = axial - strain
    distance = np.abs(axial)
    wide, near = distance <= _WIDE, distance <= max(_NARROW, np.sort(distance)[:3][-1])
    if np.ptp(axial[near]) < LEAST_STRAIN:
        return None
    if wide.sum() >= _MANY and min(-axial.min(), axial.max()) > _NARROW:
        x, y = axial[wide], volumetric[wide]
        if np.std(y - Polynomial.fit(x, y, 7)(x)) > _PRECISION * _NARROW:
            return -float(Polynomial.fit(x, y, 3).deriv()(0.0))
    return -slope(axial[near], volumetric[near])
