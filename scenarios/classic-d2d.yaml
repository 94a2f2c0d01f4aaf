description: Probabilistic D2D caching, in which half the devices ask and the others serve
duration: 1 s
horizon: finite
repeat: 100
topology: {type: ppp, density: 0.5e-3 /m^2, side: 700 m}
catalog: {type: flat_files, contents: 20, popularity: {exponent: 0.5}}
requests: slotted
channel: {type: ideal, range: 75 m}
devices:
  cache: {capacity: 2 contents, policy: static}
  willingness: 0
  groups:
    serving: {density: 0.5e-3 /m^2, asks: false, willingness: 1}
sweep:
  devices.cache.placement: [optimal, most_popular]
