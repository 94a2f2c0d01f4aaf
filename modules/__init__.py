"""The D2D network: its modules, their messages and signals, and the bases of its plugins."""

from d2dsim.modules.assembly import Deployment
from d2dsim.modules.catalog import Catalog, CatalogType, Library, Popularity
from d2dsim.modules.control import Signaled
from d2dsim.modules.control_messages import (
    CacheDelta,
    CacheState,
    ControlMessage,
    LockDown,
    StateRequest,
)
from d2dsim.modules.demand import Demand, RequestGenerator
from d2dsim.modules.graphs import from_networkx
from d2dsim.modules.medium import ChannelType, Medium, Transfer
from d2dsim.modules.messages import (
    MODES,
    REASONS,
    CacheChanged,
    Delivery,
    Failure,
    Request,
    Snapshot,
    UnitRequest,
)
from d2dsim.modules.neighbours import Neighbours, NeighbourTable
from d2dsim.modules.placement import Placement, PlacementPlan, PlacementSite
from d2dsim.modules.policy import CacheView, Policy
from d2dsim.modules.proximity import ProximityGraph
from d2dsim.modules.settings import AutoSignaling, Settings
from d2dsim.modules.signaling import Signaling
from d2dsim.modules.signals import Eviction, PolicyTimed, Refusal, ViewingEnded
from d2dsim.modules.space import Disc, Layout, Mobility, Region, Square, Topology
from d2dsim.modules.unit import Unit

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
