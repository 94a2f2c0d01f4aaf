description: Batching 5 requests a second for a window w makes 5 / (1 + 5 w) transmissions a second
duration: 400 s
repeat: 5
topology: {type: fixed, count: 200, radius: 100 m}
catalog: {type: flat_files, contents: 1, size: 1 Mbit}
requests: {rate: 5 /s}
channel: {type: ideal, range: 0 m}
devices:
  cache: {capacity: 0 bit, policy: static, placement: empty}
base_station:
  responder: batch
  cache: {policy: static, placement: most_popular}
sweep:
  base_station.responder.window: [0.2 s, 1 s, 4 s]
