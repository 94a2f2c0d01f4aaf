description: Finding a holder by query and reply, over a control channel that loses some
plugins: [flooding.py]
duration: 100 s
horizon: finite
repeat: 10
topology: {type: fixed, count: 30, radius: 100 m}
catalog: {type: flat_files, contents: 50, size: 1 Mbit}
requests: {rate: 3 /s}
channel:
  type: ideal
  range: 60 m
  control: {delay: 5 ms, transmit_energy: 1 uJ/bit, receive_energy: 0.5 uJ/bit}
devices:
  cache: {capacity: 3 contents, policy: static}
  strategy: flooding
  modules: {finder: finder}
base_station: {}
source: {}
record:
  wait: {signal: Delivery, value: waited, by: mode}
sweep:
  channel.control.loss: [0, 0.15, 0.3]
