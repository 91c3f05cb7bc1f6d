"""The moves that a chain may make, and the PoIs that each of them covers."""

from __future__ import annotations

import dataclasses
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mobile_coverage.site.model import Floats
from mobile_coverage.site.trips import TOUCHING, Trips

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Sightings:
    """An entry for each move and each PoI that it covers. Times count from departure."""

    move: Indices
    poi: Indices
    first: Floats  # when the PoI first comes into range
    last: Floats  # when it is last in range before the pause
    covered: Floats  # seconds in range before the pause
    gaps: Floats  # how many gaps end during the move
    inner_area: Floats  # half the sum of the squared gaps between first and last
    pausing: Mask  # whether it is in range during the pause

    def where(self, keep: Mask) -> Sightings:
        """Return the entries that ``keep`` marks."""
        return Sightings(*(getattr(self, f.name)[keep] for f in dataclasses.fields(self)))


@dataclass(frozen=True, eq=False)
class Moves:
    """Moves between ``count`` PoIs, in order of origin. A move is a trip and the pause after it."""

    count: int
    origin: Indices
    destination: Indices
    time: Floats
    length: Floats
    sightings: Sightings

    @classmethod
    def of(cls, trips: Trips, chosen: Mask) -> Moves:
        """Tabulate the moves that a matrix marks."""
        origin, destination = np.nonzero(chosen)
        numbers = array("d")
        for move, ends in enumerate(zip(origin.tolist(), destination.tolist(), strict=True)):
            for sighting in _sightings(trips, *ends):
                numbers.extend((move, *sighting))
        moves, pois, first, last, covered, gaps, area, pausing = np.reshape(numbers, (-1, 8)).T
        sightings = Sightings(
            moves.astype(np.intp),
            pois.astype(np.intp),
            first,
            last,
            covered,
            gaps,
            area,
            pausing > 0,
        )
        time, length = trips.time[chosen], trips.length[chosen]
        return cls(len(chosen), origin, destination, time, length, sightings)

    def __len__(self) -> int:
        return len(self.origin)

    @cached_property
    def stays(self) -> Mask:
        """Marks the moves from a PoI to itself."""
        stays: Mask = self.origin == self.destination
        return stays

    @cached_property
    def _row_starts(self) -> Indices:
        return np.flatnonzero(np.diff(self.origin, prepend=-1))

    def by_origin(self, values: Floats) -> Floats:
        """Sum a value a move over each origin; every PoI must be the origin of some move."""
        return np.add.reduceat(values, self._row_starts)

    def by_destination(self, values: Floats) -> Floats:
        """Sum a value a move over each destination."""
        return total_by(self.destination, values, self.count)

    def normalised(self, odds: Floats) -> Floats:
        """Scale a value a move so that those of each origin sum to 1."""
        return odds / self.by_origin(odds)[self.origin]

    def matrix(self, values: Floats) -> Floats:
        """Lay a value a move out by origin and destination."""
        matrix = np.zeros((self.count, self.count))
        matrix[self.origin, self.destination] = values
        return matrix

    def durations(self, pauses: Floats) -> Floats:
        """Return the seconds that each move takes, with its pause."""
        return self.time + pauses[self.destination]

    def covered(self, pauses: Floats) -> Floats:
        """Return each sighting's seconds in range, with the pause."""
        seen = self.sightings
        return seen.covered + seen.pausing * pauses[self.destination[seen.move]]

    def per_poi(self, flow: Floats, values: Floats) -> Floats:
        """Return each PoI's mean a move of a value a sighting."""
        return total_by(self.sightings.poi, flow[self.sightings.move] * values, self.count)

    def per_move(self, values: Floats) -> Floats:
        """Sum a value a sighting over each move."""
        return total_by(self.sightings.move, values, len(self))

    def without_passing(self) -> Moves:
        """Return the same moves, each covering only the PoIs at its two ends."""
        seen = self.sightings
        ends = (seen.poi == self.origin[seen.move]) | (seen.poi == self.destination[seen.move])
        return dataclasses.replace(self, sightings=seen.where(ends))


def total_by(labels: Indices, values: Floats, size: int) -> Floats:
    """Sum the values that share a label."""
    return np.asarray(np.bincount(labels, values, size), dtype=float)


def _sightings(trips: Trips, origin: int, destination: int) -> Iterator[tuple[float, ...]]:
    trip = trips.trip(origin, destination)
    before, after = trips.in_range[origin], trips.in_range[destination]
    stretches = [
        *((poi, 0.0, 0.0) for poi in before),
        *trip.passes,
        *((poi, trip.time, trip.time) for poi in after),
    ]
    seen: dict[int, tuple[float, float, float, float, float]] = {}
    for poi, enter, leave in stretches:
        if poi not in seen:
            seen[poi] = (enter, leave, leave - enter, poi not in before, 0.0)
            continue
        first, last, covered, gaps, area = seen[poi]
        if enter - last >= TOUCHING:
            seen[poi] = (
                first,
                leave,
                covered + leave - enter,
                gaps + 1,
                area + (enter - last) ** 2 / 2,
            )
        else:
            seen[poi] = (first, leave, covered + leave - last, gaps, area)
    return ((poi, *figures, poi in after) for poi, figures in seen.items())
