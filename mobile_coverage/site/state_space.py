"""A process over one step, as a Kalman filter sees it (Gupta, Jeffcoat and Murray,
"On Sensor Coverage by Mobile Sensors", section II)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mobile_coverage.site.model import Floats


@dataclass(frozen=True, eq=False)
class Channel:
    """The link that carries a step's readings: a chain of states, each with its chance of loss."""

    transition: Floats
    shares: Floats  # of the steps spent in each state
    loss: Floats

    @staticmethod
    def independent(loss: float) -> Channel:
        """Return the link that loses each packet with the same chance."""
        return Channel(np.ones((1, 1)), np.ones(1), np.array([loss]))


@dataclass(frozen=True, eq=False)
class StateSpace:
    """``x' = dynamics x + noise``. The states, and the readings, stand PoI after PoI."""

    pois: int
    dynamics: Floats
    noise: Floats
    sensing: Floats
    sensor_noise: Floats
    channel: Channel

    @cached_property
    def readings(self) -> NDArray[np.intp]:
        """For each PoI, its rows of ``sensing``."""
        return np.arange(len(self.sensing)).reshape(self.pois, -1)

    @cached_property
    def uncoupled(self) -> bool:
        """Whether neither the dynamics nor the noise ties one PoI to another."""
        owner = np.arange(len(self.dynamics)) // (len(self.dynamics) // self.pois)
        apart = owner[:, None] != owner
        return not (self.dynamics[apart].any() or self.noise[apart].any())

    def per_poi(self, variances: Floats) -> Floats:
        """Sum a value a state over each PoI."""
        totals: Floats = variances.reshape(self.pois, -1).sum(axis=1)
        return totals

    def measured(self, covariance: Floats, seen: NDArray[np.bool_]) -> Floats:
        """Return the covariance after reading the marked PoIs, in Joseph's form."""
        rows = self.readings[seen].ravel()
        if not len(rows):
            return covariance
        sensing, noise = self.sensing[rows], self.sensor_noise[rows][:, rows]
        cross = sensing @ covariance
        gain = np.linalg.solve(cross @ sensing.T + noise, cross).T
        kept = covariance - gain @ cross
        after: Floats = kept - (kept @ sensing.T - gain @ noise) @ gain.T
        return after

    def predicted(self, covariance: Floats) -> Floats:
        """Return the covariance one step later. After ``measured``, this is the Riccati map."""
        later: Floats = self.dynamics @ covariance @ self.dynamics.T + self.noise
        return (later + later.T) / 2
