"""A request log through one cache that starts empty.

A replay runs the same cache and policy code as a device, and offers a missed object to the cache at
once. A policy that relies on neighbours or on the network's settings is refused.

A capacity in objects gives every object the size 1, whatever the log says. A share is of the
distinct objects' bytes or, with no sizes, of their number. A hit does not renew a `--ttl`. A
`--warmup` in percent is of the time from the first request to the last.

`--json` prints an object for each run, with `policy` and `capacity` as its `point`. Its metrics are
`requests.units`, `hits` (also as `served.local`), `misses`, `hit_ratio.local` and `byte_hit_ratio`,
which is `null` if the capacity counts objects.
"""

import itertools
from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import Simulation, ratio
from d2dsim.modules import Catalog, Policy, Unit
from d2dsim.modules.caching import Host, LoneStore
from d2dsim.modules.content import learning_from
from d2dsim.plugin import fresh
from d2dsim.plugins.generators.indexed_log import IndexedLog


@attrs.frozen(eq=False)
class Replay:
    """A log, and all that its caches have in common."""

    log: IndexedLog
    ttl: float | None = None
    learning: bool = False
    """Whether policies know popularity only from the requests so far."""
    seed: int = 1
    warmup: float = 0.0
    """For this many seconds, requests fill the cache but do not count."""

    def run(
        self, policy: Policy, capacity: int, sizes: NDArray[np.int64] | None
    ) -> dict[str, float | None]:
        """Return one cache's metrics. Its capacity is in bits, or with no `sizes` in objects."""
        log, clock = self.log, Simulation(self.seed)
        catalog = Catalog(log.counts, 1 if sizes is None else sizes[:, np.newaxis])
        units = [catalog.unit(content) for content in range(len(catalog))]
        future = [unit.id for _, unit in self._requests(units)] if policy.clairvoyant else None
        requests = self._requests(units)
        if self.learning:
            requests = learning_from(requests, catalog)
        store = LoneStore(capacity, fresh(policy), Host(clock, catalog, future=future), self.ttl)
        store.start()
        early = self._early()
        counted, counts = log.requests - int(early.sum()), log.counts - early
        store.play(itertools.islice(requests, log.requests - counted))
        hits, bits = store.play(requests)
        store.policy.on_finish(store.view)
        return {
            "hit_ratio.local": ratio(hits, counted),
            "byte_hit_ratio": None if sizes is None else bits / float(counts @ (sizes * 1.0)),
            "hits": hits,
            "misses": counted - hits,
            "requests.units": counted,
            "served.local": hits,
        }

    def _early(self) -> NDArray[np.int64]:
        """Return the requests for each content during the warm-up."""
        counts = np.zeros_like(self.log.counts)
        for times, contents, _ in self.log.batches() if self.warmup else ():
            # To the microsecond, which is all that a float keeps of the seconds since 1970.
            np.add.at(counts, contents[times.round(6) < round(self.warmup, 6)], 1)
        return counts

    def _requests(self, units: list[Unit]) -> Iterator[tuple[float, Unit]]:
        return itertools.chain.from_iterable(
            zip(times.tolist(), map(units.__getitem__, contents.tolist()), strict=True)
            for times, contents, _ in self.log.batches()
        )
