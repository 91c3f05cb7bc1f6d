# A Nav2 occupancy map of a building 24 m by 14 m.
image: building_map.png
mode: trinary
resolution: 0.05
origin: [-0.5, -0.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
