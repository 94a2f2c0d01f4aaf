"""What the head of a trace says of a D2D network.

The header's `network` has the starting `positions`, the `absent` and `unwilling` devices, those
that are `listening` and `locking`, and each device's entry in `groups` and `expiry`. It has the
`stations` with their `tiers`, `coverage` and `links` and those that are `away`, the `range`, the
side of a wrapped area as `wrap`, and any fixed `edges`. The trace of a live run also has its
`state`.

A fact says what happened to the table or the locks of the devices in `at`, whatever the protocol:

- `Believed` has the new entry for a neighbour: `sender`, `sequence`, `time` and `units`.
- `Followed` has no payload. The table takes the neighbours of the last `Snapshot`.
- `Expiry` has `seconds`, and `Locked` has all the `units` that are now locked.
"""

import math
from typing import Any

from d2dsim.modules.caching.announcements import CacheState
from d2dsim.modules.caching.signaling import Signaling
from d2dsim.modules.network.deployment import Deployment


def outline(network: Deployment) -> dict[str, Any]:
    """Return where everything is, and for a run that is under way also its `state`."""
    graph, devices = network.proximity, network.devices
    protocols = [device.cache.signaling for device in devices]
    head = {
        "positions": graph.positions,
        "absent": [device for device, present in enumerate(graph.present) if not present],
        "unwilling": [device.address for device in devices if not device.cache.willing],
        "groups": [device.group for device in devices],
        "stations": [(station.real, station.imag) for station in graph.stations],
        "away": [station.number for station in network.stations if not station.present],
        "links": [
            (a, b) for a in range(len(graph.stations)) for b in graph.sites.linked(a) if a < b
        ],
        "tiers": [station.tier for station in network.stations],
        "coverage": [None if reach == math.inf else reach for reach in graph.coverage],
        "range": graph.range,
        "wrap": 2 * graph.region.radius if graph.region.wrap else None,
        "edges": graph.fixed_edges,
        "expiry": [getattr(each, "expiry", None) for each in protocols],
        "listening": [number for number, each in enumerate(protocols) if each],
        "locking": [number for number, each in enumerate(protocols) if each and each._has_locks],
    }
    nodes = [*devices, *network.stations]
    if nodes and nodes[0].simulation.state != "has not begun":
        head["state"] = {
            "time": nodes[0].now,
            "caches": [node.units for node in nodes],
            "tables": [each and _table(each) for each in protocols],
        }
    return head


def _table(protocol: Signaling) -> dict[str, Any]:
    table = protocol.table
    protocol._reported = tuple(protocol.locks())
    states = [CacheState.payload(state) for state in map(table.state, table) if state]
    return {"expiry": table.expiry, "locks": protocol._reported, "states": states}
