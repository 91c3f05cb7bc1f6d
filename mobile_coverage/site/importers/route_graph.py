"""The GeoJSON graph of Nav2's route server. Its numbers are map metres, whatever CRS it names."""

from __future__ import annotations

from mobile_coverage.files.fields import Field
from mobile_coverage.site.importers.draft import Arc, Draft, coordinate
from mobile_coverage.site.importers.source import Source
from mobile_coverage.site.model import Poi
from mobile_coverage.wording import listed

_UNUSED = ("cost", "metadata", "operations")


def matches(source: Source) -> bool:
    return source.has("features")


def read(source: Source) -> Draft:
    nodes: dict[str, Poi] = {}
    edges, frames, unused = [], set(), set()
    for feature in source["features"].items():
        properties, geometry = feature["properties"], feature.get("geometry")
        unused |= {key for key in _UNUSED if (value := properties.get(key)) and value.value}
        if _shape(geometry) == "Point":
            node = _node(feature)
            if nodes.setdefault(node.name, node) is not node:
                raise properties["id"].error(f"the node {node.name} is repeated")
            frames.add(frame.text() if (frame := properties.get("frame")) else "map")
        else:
            edges.append(feature)
    if len(frames) > 1:
        raise source["features"].error(f"the nodes lie in several frames: {listed(sorted(frames))}")
    arcs = [_arc(edge["properties"], nodes) for edge in edges]
    notes = []
    if bent := [f"{a.start} to {a.end}" for a, e in zip(arcs, edges, strict=True) if _bends(e)]:
        notes.append(f"edges drawn with bends become straight roads: {listed(bent)}")
    if unused:
        notes.append(f"the graph's {listed(sorted(unused))} properties are left out")
    frame_name = frames.pop() if frames else "map"
    return Draft(tuple(nodes.values()), tuple(arcs), frame=frame_name, notes=tuple(notes))


def _shape(geometry: Field | None) -> object:
    """An edge needs no geometry."""
    return shape.value if geometry and (shape := geometry.get("type")) else None


def _id(field: Field) -> str:
    return field.text() if isinstance(field.value, str) else str(field.integer())


def _node(feature: Field) -> Poi:
    position = feature["geometry"]["coordinates"]
    x, y = position.items(3 if len(position.items()) == 3 else 2)[:2]
    return Poi(_id(feature["properties"]["id"]), coordinate(x), coordinate(y))


def _arc(properties: Field, nodes: dict[str, Poi]) -> Arc:
    properties.require("startid", "endid")
    for end in (properties["startid"], properties["endid"]):
        if _id(end) not in nodes:
            raise end.error(f"no node has the id {_id(end)}")
    return Arc(_id(properties["startid"]), _id(properties["endid"]))


def _bends(edge: Field) -> bool:
    geometry = edge.get("geometry")
    line = geometry and geometry.get("coordinates")
    if not line:
        return False
    parts = line.items() if _shape(geometry) == "MultiLineString" else [line]
    return sum(len(part.items()) for part in parts) > 2
