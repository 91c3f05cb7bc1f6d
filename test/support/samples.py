"""A small file of each format that ``import`` reads."""

import json

POINTS = "name,x,y,weight\ngate,0,0,4\nTür 3,12.5,0,1\n007,12.5,8,2\n"

RVIZ = """\
waypoints:
  waypoint10:
    pose: [1.5, 2, 0]
    orientation: [0.7071068, 0, 0, 0.7071068]
  waypoint2:
    pose: [-4, 1e-4, 0]
    orientation: [1, 0, 0, 0]
"""

GPS = """\
waypoints:
- {latitude: 45.0, longitude: 7.0, yaw: 0.0}
- {latitude: 45.001, longitude: 7.0, yaw: 1.5}
- {latitude: 45.0, longitude: 7.001}
"""

PATROL_GRAPH = """\
3 100 100 0.5 -1 2

0 0 0 2  1 E 20  2 N 9
1 20 0 1  0 W 24
2 0 10 2  0 S 9  0 S 9
"""


def mission_item(command, latitude, longitude, hold=0, compass=None, frame=3):
    params = [hold, 0, 0, compass, latitude, longitude, 30]
    return {"type": "SimpleItem", "command": command, "frame": frame, "params": params}


def mission(*items, **keys):
    settings = {"cruiseSpeed": 15, "hoverSpeed": 4, "vehicleType": 2} | keys
    body = {"items": items, "plannedHomePosition": [45.0, 7.0, 200]} | settings
    return json.dumps({"fileType": "Plan", "mission": body}, indent=1)


def route_graph(nodes, edges):
    """``nodes`` maps an id to its point, and ``edges`` are pairs of ids."""
    features = [
        {"properties": {"id": id_}, "geometry": {"type": "Point", "coordinates": point}}
        for id_, point in nodes.items()
    ] + [
        {
            "properties": {"id": 100 + i, "startid": a, "endid": b},
            "geometry": {"type": "LineString"},
        }
        for i, (a, b) in enumerate(edges)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1)


MISSION = mission(
    mission_item(22, 45.0, 7.0, hold=15),
    mission_item(16, 45.001, 7.0, hold=8, compass=0),
    mission_item(2000, 0, 0, frame=2),
    mission_item(195, 45.1, 7.1),
    mission_item(16, 45.0, 7.001),
    mission_item(21, None, None),
)
ROUTE_GRAPH = route_graph({0: [0, 0], 1: [5, 0], 2: [5, 5]}, [(0, 1), (1, 0), (1, 2), (2, 0)])

SAMPLES = {
    "a CSV of points": POINTS,
    "RViz panel waypoints": RVIZ,
    "Nav2 GPS waypoints": GPS,
    "a QGroundControl plan": MISSION,
    "a Nav2 route graph": ROUTE_GRAPH,
    "a patrolling_sim graph": PATROL_GRAPH,
}
