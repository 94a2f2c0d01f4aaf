"""Questions about a trace, and its viewer: `d2dsim trace`, and `Recording` in Python.

These are the built-in messages, each with its way and its payload:

- `Request` goes from `workload` to a device, with `time`, `device` and `content`.
- `UnitRequest` goes from a device to itself, with `unit` and `viewing`.
- `Delivery` goes from the holder or a station to the device, with `unit`, `viewing`, `size`,
  `mode`, `energy`, and when its last hop `started`. It has `fetched` if its content left the source
  after time 0, and `shared` if another transfer brought it. A transfer's `send` is recorded when it
  ends.
- `Failure` comes from `channel`, with `unit`, `viewing`, `reason`, `mode` and `energy`.
- `Ask` goes to the believed holder or a station, with `unit`, `viewing`, and the `holder` or
  `null`. `Gone` and `Declined` come back with the same.
- `Relayed` and `Overheard` go from a hop's sender to the relay or the device that overhears. They
  are as `Delivery`, with the device that they are `for`.
- `Prefetch`, `Push`, `Drop` and `Place` go from a node to itself, with `unit` or `units`, and for a
  push those that it goes `to`. `Prefetched` is as `Delivery` or `Failure`.
- `Presence` and `MoveTo` go from a device to `mobility`, with `device`, and `present` and `reason`,
  or `position`. `StationPresence` goes from a station to itself, with `present` and `reason`.
- `Fetch` goes from a station to `source` or a linked station, with `station` and `unit`. `Fetched`
  comes back with `unit` and `seconds`, and from a station also `viewing`, `mode` and `started`.
- `CacheState` goes to a device's neighbours, with `sender`, `sequence`, `time`, and `units` in
  eviction order. In place of `units`, `CacheDelta` has `added`, `removed` and `first`, and
  `Summary` has a filter's `size` and `ones`. `SupplierState` adds how many units are `covered`
  nearby.
- `StateRequest` goes to the neighbour whose delta was missed, with `sender`. `LockDown` goes to
  some neighbours, with `sender` and `unit`.
- `Snapshot` goes from `mobility` to `channel`, with `positions` and `absent`. On a changing graph
  it has `edges`, and no `positions` if all are 0.
- `Job` goes between the modules of a queueing network, with `created` and `waited`.

These are the built-in decisions:

- `CacheChanged` has the units `added` and `removed`.
- `Eviction` has `device`, `incoming`, the policy's `order` before any lock, `locks` and `victims`.
  `Refusal` has `device`, and the `unit` that was not admitted.
- `LockHonoured` and `LockOverridden` have `unit`.
- `Retry` is as `Failure`, with the node that was `tried`. `TimedOut` is as `Ask`.
- `Asked` and `Refused` come from a responder other than the default, with `unit`, `viewing`, the
  device that it is `for`, and the `asker`.
- `Multicast` has `units`, those that it goes `to`, and `bits`.
- `Log` has `level`, the text as `event`, and the line's own fields.
- `Scripted` is an event of the scenario, with its `set`, `leave` and `join`.
- `Spent` has `joules` and `purpose`, `StationAway` has `away`, `Willingness` has `willing`, and
  `BatteryEmpty` has `device` and the joules `spent`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
