description: Three replacement policies in a small D2D network
duration: 600 s
repeat: 5

topology: {type: ppp, radius: 200 m}
requests: {type: poisson, rate: 2 /s}

sweep:
  devices.cache.policy: [lru, cppc, coopd]
