# A base station hears no broadcasts, so it runs EPDC in both cases and only the devices differ.
description: The marginal policy against EPDC, as device caches grow
extends: energy-capacity

sweep:
  devices.cache.policy, base_station.cache.policy:
    - [epdc, epdc]
    - [marginal, epdc]
