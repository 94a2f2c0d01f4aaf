"""Placements: what the caches hold at the start.

- `draw: independent` fills the slots with replacement, so a repeat wastes one.
- On layered video, units take the place of contents, and are ranked by request probability.
- Where sizes differ, a slot has the mean size, and a drawn unit that no longer fits is skipped. The
  objective ignores sizes, so `optimal` is then only a heuristic.
- A cache that is larger than the catalog holds everything.
- For base stations, the aim is the station hit ratio. If each device asks only its nearest station,
  the best is `most_popular`. Under `any_station`, or any strategy whose `asks_one_station` is not
  true, `optimal` maximizes `1 - sum(q G(1 - h))`, where G is the generating function of the number
  of stations that cover a device in this run. The searches approximate that number as one plus a
  Poisson count.
"""
