description: The later the deadline, the more of the devices get a file from one another
plugins: [epidemic.py]
duration: 130 s
horizon: finite
repeat: 10
topology: {type: fixed, count: 60, radius: 200 m}
mobility: {type: random_waypoint, speed: 3 m/s}
catalog: {type: flat_files, contents: 1, size: 8 Mbit}
requests: {rate: 0 /s}
channel: {type: ideal, range: 25 m}
devices:
  cache: {capacity: 8 Mbit, policy: static, placement: empty}
  modules: {epidemic: epidemic}
base_station:
  cache: {policy: static, placement: most_popular}
  modules: {epidemic: epidemic}
sweep:
  base_station.modules.epidemic.deadline: [10 s, 40 s, 120 s]
