description: Devices learn popularity through their station, and pay for each update
plugins: [federated.py]
duration: 1200 s
warmup: 600 s
repeat: 10
topology: {type: fixed, count: 30, radius: 100 m}
catalog: {type: flat_files, contents: 200, size: 1 Mbit}
requests: {rate: 3 /s}
known_popularity: past
channel:
  type: ideal
  range: 0 m
  control: {delay: 10 ms, transmit_energy: 1 uJ/bit, receive_energy: 100 nJ/bit}
devices:
  cache: {capacity: 10 Mbit, policy: learned, placement: empty}
  modules:
    learner: {type: learner, interval: 60 s}
base_station:
  modules:
    aggregator: {type: aggregator, interval: 60 s, first: 61 s}
source: {rate: 100 Mbit/s}
sweep:
  channel.control.loss: [0, 0.9, 1]
