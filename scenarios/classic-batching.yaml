description: Batched multicast, in which the first request for a file opens a window
duration: 420 s
warmup: 20 s
repeat: 10
topology: {type: fixed, count: 50, radius: 100 m}
catalog: {type: flat_files, contents: 1}
requests: {rate: 5 /s}
channel: {type: ideal, range: 0 m}
devices:
  cache: {capacity: 0 bit, policy: static, placement: empty}
base_station:
  responder: batch
  cache: {capacity: 100%, policy: static, placement: most_popular}
sweep:
  base_station.responder.window: [0.2 s, 1 s, 4 s]
