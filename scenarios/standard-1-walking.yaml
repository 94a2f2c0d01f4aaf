description: "Standard setting 1: a cell in which the devices walk"
extends: standard-1-cell
duration: 2000 s
mobility: {type: random_waypoint, speed: 1.4 m/s, interval: 10 s}
