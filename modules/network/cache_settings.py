"""The section `cache` of devices, groups and base stations."""

from typing import Literal

import attrs

from d2dsim import param
from d2dsim.modules.caching.placement import Placement
from d2dsim.modules.caching.policy import Policy

Origin = Literal["cached", "source"]

_CAPACITY = "How much the cache holds; or as in 5% of the catalog, or 3 contents."
_POLICY = "What it evicts."
_PLACEMENT = "What it holds at the start."
_TTL = "A unit is dropped this long after it was cached, under any policy."
_TTL_FROM = "Or whether `ttl` runs from when the content left the source, through all copies."


@attrs.frozen
class CacheSettings:
    """A device's cache."""

    capacity: int = param(47_200_000, unit="bit", minimum=0, live=True, help=_CAPACITY)
    policy: Policy = param(plugin="lru", help=_POLICY)
    placement: Placement = param(plugin="popularity", help=_PLACEMENT)
    ttl: float | None = param(None, unit="s", above=0, help=_TTL)
    ttl_from: Origin = param("cached", help=_TTL_FROM)


@attrs.frozen
class StationCacheSettings(CacheSettings):
    """A base station's cache."""

    capacity: int = param(2_800_000_000, unit="bit", minimum=0, live=True, help=_CAPACITY)
    placement: Placement = param(plugin="empty", help=_PLACEMENT)


@attrs.frozen
class GroupCache:
    """How a group's caches differ from `devices.cache`."""

    capacity: int | None = param(None, unit="bit", minimum=0, live=True, help=_CAPACITY)
    policy: Policy | None = param(None, help=_POLICY)
    placement: Placement | None = param(None, help=_PLACEMENT)
    ttl: float | None = param(None, unit="s", above=0, help=_TTL)
    ttl_from: Origin | None = param(None, help=_TTL_FROM)
