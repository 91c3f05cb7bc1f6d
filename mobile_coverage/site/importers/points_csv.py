"""A table of points, in metres or in latitude and longitude."""

from __future__ import annotations

import dataclasses
import difflib
import math
from itertools import chain, islice

from mobile_coverage.files.csv_file import METRES, SECONDS, Row, Table, read_table
from mobile_coverage.files.fields import Field
from mobile_coverage.site.importers.draft import MAX_POINTS, Draft, coordinate
from mobile_coverage.site.importers.projection import Projection
from mobile_coverage.site.importers.source import Source
from mobile_coverage.site.model import Poi
from mobile_coverage.site.reader import MAX_SECONDS
from mobile_coverage.wording import listed

_COLUMNS = {
    "name": ("id", "label", "poi", "point", "waypoint"),
    "x": ("x_m",),
    "y": ("y_m",),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "weight": (),
    "pause": (),
    "yaw": ("theta",),
    "max_gap": (),
}
_DEGREES = ("deg", "degrees", "°")
_UNITS = {
    **dict.fromkeys(("x", "y"), METRES),
    **dict.fromkeys(("latitude", "longitude"), dict.fromkeys(_DEGREES, 1.0)),
    **dict.fromkeys(("pause", "max_gap"), SECONDS),
    "yaw": {"rad": 1.0, "radians": 1.0} | dict.fromkeys(_DEGREES, math.pi / 180),
}
_NO_MISSPELLINGS = ("height", "altitude")
_MOST_RADIANS = 6.3


def matches(source: Source) -> bool:
    return source.document is None


def read(source: Source) -> Draft:
    table = _with_columns(read_table(source.path, _COLUMNS, text=source.text))
    if {"time", "robot"} <= table.columns.keys():
        raise table.header.error("is a trace, not a list of points; score it with audit")
    notes = _unused_columns(table)
    geographic = "x" not in table.columns and not {"latitude", "longitude"}.isdisjoint(
        table.columns
    )
    table.require(*(("latitude", "longitude") if geographic else ("x", "y")))
    projection = Projection(source.datum) if geographic else None
    scales = {name: table.scale(name, units) for name, units in _UNITS.items()}
    points = tuple(
        _point(_Cells(row, table, scales), number, projection)
        for number, row in enumerate(islice(table.rows, MAX_POINTS + 1), 1)
    )
    if _ends_in_total(points):
        points, notes = points[:-1], (*notes, "the last row holds totals and is left out")
    return Draft(points, datum=projection.datum if projection else None, notes=notes)


def _ends_in_total(points: tuple[Poi, ...]) -> bool:
    if len(points) < 3 or not points[-1].name.lower().startswith(("total", "sum", "gesamt")):
        return False
    *others, last = points
    return math.dist(last.point, (sum(p.x for p in others), sum(p.y for p in others))) < 0.01


def _with_columns(table: Table) -> Table:
    """Name the columns of a bare table, where they can only be ``x,y`` or ``name,x,y``."""
    if table.header.cells or (first := next(table.rows, None)) is None:
        return table
    named = len(first.cells) == 3 and first.cells[0][:1].isalpha()
    if not named and len(first.cells) != 2:
        raise first.error("the columns have no headings; add a first row such as name,x,y,weight")
    names = ["name", "x", "y"] if named else ["x", "y"]
    columns = {name: index for index, name in enumerate(names)}
    return Table(dataclasses.replace(first, cells=names), columns, chain([first], table.rows))


def _unused_columns(table: Table) -> tuple[str, ...]:
    missing = [name for name in _COLUMNS if name not in table.columns]
    unused = {name: i for name, i in table.columns.items() if name not in _COLUMNS}
    for name, index in unused.items():
        close = difflib.get_close_matches(name, missing, n=1, cutoff=0.75)
        if close and name not in _NO_MISSPELLINGS:
            heading = table.header.cells[index]
            raise table.header.error(f"unknown column {heading!r}; did you mean {close[0]!r}?")
    headings = listed(repr(table.header.cells[index]) for index in unused.values())
    return (f"these columns are left out: {headings}",) if unused else ()


@dataclasses.dataclass(frozen=True)
class _Cells:
    row: Row
    table: Table
    scales: dict[str, float]

    def __getitem__(self, name: str) -> Field:
        field = self.row.field(self.table.columns[name], name)
        if (scale := self.scales.get(name, 1.0)) == 1:
            return field
        return dataclasses.replace(field, value=float(f"{field.value * scale:.12g}"))

    def get(self, name: str) -> Field | None:
        return self[name] if self.row.text(self.table.columns.get(name)) else None


def _point(cells: _Cells, number: int, projection: Projection | None) -> Poi:
    row, columns = cells.row, cells.table.columns
    if len(row.cells) > len(cells.table.header.cells):
        raise row.error("has more cells than the first row")
    name = f"point{number}"
    if row.text(columns.get("name")):
        name = row.field(columns["name"], "name", numeric=False).text()
    weight, pause, max_gap, heading = map(cells.get, ("weight", "pause", "max_gap", "yaw"))
    yaw = heading.number() if heading else None
    if heading and abs(heading.number()) > _MOST_RADIANS and cells.scales["yaw"] == 1:
        raise heading.error(f"{yaw:g} is over a full turn; for degrees, head the column yaw (deg)")
    if projection:
        x, y = projection.point(cells["latitude"], cells["longitude"])
        yaw = projection.yaw(yaw)
    else:
        x, y = coordinate(cells["x"]), coordinate(cells["y"])
    return Poi(
        name,
        x,
        y,
        yaw,
        weight=weight.number(0) if weight else 1.0,
        pause=pause.number(0, MAX_SECONDS) if pause else None,
        max_gap=max_gap.number(above=0) if max_gap else None,
    )
