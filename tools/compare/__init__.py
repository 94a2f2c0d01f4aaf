"""`d2dsim compare`: a scheme against the strongest built-in rivals, in standard settings.

The rivals are `lru`, `coopd`, `qlru_delta` with `q: 0.1`, `per_copy` with the powers 2 and 4,
`marginal` with and without `suppliers` signaling, and a `static` cache that `water_filling` fills
by the true popularity. The best is picked on the very runs that judge it, which counts slightly
against you. One that is the same as your scheme is left out.

A scheme may load plugins, and sweep its own parameters. It may not change the devices' places, the
catalog, the requests, the `events` or the length of the run and its `overtime`, or add or remove
the station. That also goes for a group that adds devices, moves them or keeps them from asking. To
act at set times, use a controller.

A `--case` is one D2D network with no sweep, and a `repeat` of 2 or more. It is judged by goodput if
it has no source, by latency if its transfers can wait, and otherwise by energy for each bit. Every
study is an ordinary results folder under `--out`.
"""
