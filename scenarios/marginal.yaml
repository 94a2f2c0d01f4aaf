description: The marginal policy against the two published policies with the most goodput
extends: cooperative

sweep:
  devices.cache.policy: [coopd, lru, marginal]
