"""The D2D network: its modules, their messages and signals, and the bases of its plugins."""

from d2dsim.modules.air.control import Signaled
from d2dsim.modules.air.medium import ChannelType, Medium, Transfer
from d2dsim.modules.caching.announcements import (
    CacheDelta,
    CacheState,
    ControlMessage,
    LockDown,
    StateRequest,
)
from d2dsim.modules.caching.neighbours import Neighbours, NeighbourTable
from d2dsim.modules.caching.placement import Placement, PlacementPlan, PlacementSite
from d2dsim.modules.caching.policy import Policy
from d2dsim.modules.caching.signaling import Signaling
from d2dsim.modules.caching.signals import CacheChanged, Eviction, PolicyTimed, Refusal
from d2dsim.modules.caching.view import CacheView
from d2dsim.modules.content.catalog import Catalog, CatalogType, Library, Popularity
from d2dsim.modules.content.demand import Demand, RequestGenerator
from d2dsim.modules.content.requests import MODES, REASONS, Delivery, Failure, Request, UnitRequest
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.network.assembly import Deployment
from d2dsim.modules.network.settings import AutoSignaling, Settings
from d2dsim.modules.nodes.viewer import ViewingEnded
from d2dsim.modules.space.graphs import from_networkx
from d2dsim.modules.space.models import Layout, Mobility, Snapshot, Topology
from d2dsim.modules.space.proximity import ProximityGraph
from d2dsim.modules.space.regions import Disc, Region, Square

__all__ = [
    "MODES",
    "REASONS",
    "AutoSignaling",
    "CacheChanged",
    "CacheDelta",
    "CacheState",
    "CacheView",
    "Catalog",
    "CatalogType",
    "ChannelType",
    "ControlMessage",
    "Delivery",
    "Demand",
    "Deployment",
    "Disc",
    "Eviction",
    "Failure",
    "Layout",
    "Library",
    "LockDown",
    "Medium",
    "Mobility",
    "NeighbourTable",
    "Neighbours",
    "Placement",
    "PlacementPlan",
    "PlacementSite",
    "Policy",
    "PolicyTimed",
    "Popularity",
    "ProximityGraph",
    "Refusal",
    "Region",
    "Request",
    "RequestGenerator",
    "Settings",
    "Signaled",
    "Signaling",
    "Snapshot",
    "Square",
    "StateRequest",
    "Topology",
    "Transfer",
    "Unit",
    "UnitRequest",
    "ViewingEnded",
    "from_networkx",
]
