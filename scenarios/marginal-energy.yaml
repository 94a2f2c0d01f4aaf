description: The marginal policy against EPDC, as device caches grow
extends: energy-capacity

# A base station hears no broadcasts, so it runs EPDC in both cases and only the devices differ.
base_station:
  cache: {policy: epdc}

sweep:
  devices.cache.policy: [epdc, marginal]
