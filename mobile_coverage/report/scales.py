"""Axes with round ticks, for charts that the browser draws."""

from __future__ import annotations

from dataclasses import dataclass

_TIME_UNITS = ((86_400.0, "d"), (3600.0, "h"), (60.0, "min"))


@dataclass(frozen=True)
class Scale:
    """An axis from 0 to ``end``; ticks are written in multiples of ``unit``, called ``name``."""

    end: float
    unit: float = 1.0
    name: str = ""

    @classmethod
    def of_time(cls, end: float) -> Scale:
        """Return an axis of seconds, written in the largest unit that fits four times."""
        return cls(end, *next((unit for unit in _TIME_UNITS if end >= 4 * unit[0]), (1.0, "s")))

    def at(self, value: float) -> float:
        """Return how far along the axis a value lies, in percent."""
        return round(100 * min(max(value / self.end, 0.0), 1.0), 2) if self.end else 0.0

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Each tick's place and text."""
        from matplotlib.ticker import MaxNLocator

        end = self.end / self.unit
        values = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, end) if end else [0.0]
        return [
            (self.at(value * self.unit), f"{value:,.10g} {self.name}" if value else "0")
            for value in values
            if 0 <= value <= 0.96 * end
        ]
