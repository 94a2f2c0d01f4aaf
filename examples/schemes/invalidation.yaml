description: Each content changes every 40 s, so anything older is stale. Lost broadcasts let that happen
plugins: [invalidation.py]
duration: 600 s
warmup: 200 s
horizon: finite
repeat: 10
topology: {type: fixed, count: 20, radius: 100 m}
catalog: {type: flat_files, contents: 20, size: 1 Mbit}
requests: {rate: 4 /s}
channel: {type: ideal, range: 60 m}
devices:
  cache: {capacity: 5 Mbit, placement: empty}
  modules: {forgetter: forgetter}
base_station:
  modules:
    publisher: {type: publisher, interval: 2 s}
source: {rate: 100 Mbit/s}
metrics: [age]
sweep:
  channel.control.loss: [0, 0.1, 1]
