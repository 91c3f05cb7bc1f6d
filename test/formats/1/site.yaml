format: 1
frame: yard
speed: 1.0
sensing_range: 1.0
pause: 2.0
robot_radius: 0.3
datum: {latitude: 48.0, longitude: 11.0, yaw: 0.5}
dock: {name: home, x: -3, y: 0, yaw: 3.14}
pois:
  - {name: gate, x: 0, y: 0, weight: 2, yaw: 1.0, max_gap: 600}
  - {name: Tür 3, x: 10, y: 0, pause: 3, coverage_weight: 2, exposure_weight: 0.5}
  - {name: "007", x: 10, y: 10, events: {utility: {kind: step}}}
junctions:
  - {name: bend, x: 0, y: 10}
roads:
  - {from: gate, to: Tür 3}
  - {from: Tür 3, to: "007", length: 10}
  - {from: "007", to: bend, one_way: true}
  - {from: bend, to: gate}
forbidden:
  - {from: gate, to: "007"}
events:
  staying: {kind: exponential, mean: 60}
  absent: {kind: exponential, mean: 120}
  utility: {kind: exponential, rate: 0.2}
process:
  dynamics: [[0.6, 0.2, 0.2], [0.2, 0.6, 0.2], [0.2, 0.2, 0.6]]
  noise: [1.0, 0.8, 1.0]
  sensor_noise: 0.1
