description: Geographic caching in Poisson base stations whose cells overlap
duration: 1 s
horizon: finite
repeat: 100
topology: {type: fixed, count: 300, side: 1 km}
catalog: {type: flat_files, contents: 25, popularity: {exponent: 0.9}}
requests: slotted
channel: {type: ideal, range: 0 m}
devices:
  cache: {capacity: 0 bit, policy: static, placement: empty}
  strategy: any_station
base_station:
  topology: {type: ppp, density: 100 /km^2, side: 1 km}
  range: 100 m
  cache: {capacity: 3 contents, policy: static}
sweep:
  base_station.cache.placement: [optimal, most_popular]
