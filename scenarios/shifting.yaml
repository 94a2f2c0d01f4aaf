# Contents are born and fade, and nobody is told their popularity. `replan` moves units ahead of
# demand over the same radio as the viewings, and energy.total includes what that costs.
description: Replanning a greedy placement against LRU, as popularity shifts
extends: demo
duration: 8000 s
warmup: 25%

known_popularity: past
requests: {type: shot_noise, rate: 1 /s, birth_rate: 0.01 /s, lifetime: 2000 s, volume_shape: 5}
devices:
  cache: {placement: empty}
modules:
  planner: {type: replan, placement: greedy, interval: 300 s, window: 900 s}

sweep:
  devices.cache.policy, modules.planner:
    - [lru, null]
    - [static, replan]
