description: The network of the study, in which nothing moves before it is asked for
plugins: [every_kind.py]
duration: 62 s
horizon: finite
overtime: 10 s

topology: {type: grid, rows: 3, columns: 4, spacing: 40 m}
catalog: {type: layered_video, contents: 8, chunks: 2, layers: [1 Mbit, 500 kbit], watched: all}
requests: pairs
devices:
  cache: {capacity: 3 Mbit, placement: stripes}
channel: {range: 45 m}
base_station:
  positions: [[10 m, 5 m]]
  cache: {capacity: 5 Mbit, placement: empty}
source: {rate: 100 Mbit/s, delay: 10 ms}
metrics: [books, shared]
