description: "Standard setting 1: contents are born and fade, and their popularity must be learnt"
extends: standard-1-cell
requests: {type: shot_noise, rate: 1 /s, birth_rate: 0.03 /s, lifetime: 600 s, volume_shape: 5}
known_popularity: past
popularity_half_life: 200 s
