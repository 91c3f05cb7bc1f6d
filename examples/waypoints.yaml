# A round of the demo's building, as Nav2's RViz panel saves it.
waypoints:
  waypoint0:
    pose: [2.0, 1.4, 0]
    orientation: [0.707107, 0, 0, 0.707107]
  waypoint1:
    pose: [1.6, 12.5, 0]
    orientation: [1, 0, 0, 0]
  waypoint2:
    pose: [9.6, 12.6, 0]
    orientation: [0.707107, 0, 0, -0.707107]
  waypoint3:
    pose: [14.0, 1.6, 0]
    orientation: [0.707107, 0, 0, 0.707107]
  waypoint4:
    pose: [15.6, 12.3, 0]
    orientation: [0.707107, 0, 0, -0.707107]
  waypoint5:
    pose: [20.9, 11.4, 0]
    orientation: [0.707107, 0, 0, -0.707107]
  waypoint6:
    pose: [22.4, 1.6, 0]
    orientation: [0, 0, 0, 1]
  waypoint7:
    pose: [9.0, 1.3, 0]
    orientation: [0.707107, 0, 0, 0.707107]
