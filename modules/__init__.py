"""The D2D network: its modules, their messages and signals, and the bases of its plugins."""

from d2dsim.modules.air.access import Access, Air, Block
from d2dsim.modules.air.channel_type import ChannelType
from d2dsim.modules.air.control import Signaled
from d2dsim.modules.air.medium import Medium, Transfer
from d2dsim.modules.air.path_loss import Link, PathLoss
from d2dsim.modules.air.signals import Carried, Spent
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
from d2dsim.modules.caching.signals import (
    CacheChanged,
    Eviction,
    PolicyTimed,
    PrefetchUsed,
    Refusal,
)
from d2dsim.modules.caching.view import CacheView
from d2dsim.modules.content.catalog import Catalog, CatalogType, Library, Popularity
from d2dsim.modules.content.demand import Demand, RequestGenerator
from d2dsim.modules.content.requests import (
    MODES,
    REASONS,
    Delivery,
    Failure,
    Request,
    UnitRequest,
    energy_by_mode,
)
from d2dsim.modules.content.unit import Unit
from d2dsim.modules.network.deployment import Deployment
from d2dsim.modules.network.device_settings import AutoSignaling
from d2dsim.modules.network.settings import Settings
from d2dsim.modules.nodes.base_station import BaseStation
from d2dsim.modules.nodes.controller import Controller
from d2dsim.modules.nodes.device import Device, DeviceModule
from d2dsim.modules.nodes.node import Node, NodeModule
from d2dsim.modules.nodes.prefetcher import PrefetchEnded
from d2dsim.modules.nodes.responder import Responder
from d2dsim.modules.nodes.strategy import Miss, Source, Strategy, Wait
from d2dsim.modules.nodes.viewer import Step, Viewer, Viewing, ViewingEnded
from d2dsim.modules.nodes.workload import Missed
from d2dsim.modules.space.adjacency import Contact
from d2dsim.modules.space.graphs import from_networkx, from_networkx_series
from d2dsim.modules.space.models import Frame, Layout, Mobility, Snapshot, Topology
from d2dsim.modules.space.proximity import ProximityGraph
from d2dsim.modules.space.regions import Disc, Region, Square

__all__ = [
    "MODES",
    "REASONS",
    "Access",
    "Air",
    "AutoSignaling",
    "BaseStation",
    "Block",
    "CacheChanged",
    "CacheDelta",
    "CacheState",
    "CacheView",
    "Carried",
    "Catalog",
    "CatalogType",
    "ChannelType",
    "Contact",
    "ControlMessage",
    "Controller",
    "Delivery",
    "Demand",
    "Deployment",
    "Device",
    "DeviceModule",
    "Disc",
    "Eviction",
    "Failure",
    "Frame",
    "Layout",
    "Library",
    "Link",
    "LockDown",
    "Medium",
    "Miss",
    "Missed",
    "Mobility",
    "NeighbourTable",
    "Neighbours",
    "Node",
    "NodeModule",
    "PathLoss",
    "Placement",
    "PlacementPlan",
    "PlacementSite",
    "Policy",
    "PolicyTimed",
    "Popularity",
    "PrefetchEnded",
    "PrefetchUsed",
    "ProximityGraph",
    "Refusal",
    "Region",
    "Request",
    "RequestGenerator",
    "Responder",
    "Settings",
    "Signaled",
    "Signaling",
    "Snapshot",
    "Source",
    "Spent",
    "Square",
    "StateRequest",
    "Step",
    "Strategy",
    "Topology",
    "Transfer",
    "Unit",
    "UnitRequest",
    "Viewer",
    "Viewing",
    "ViewingEnded",
    "Wait",
    "energy_by_mode",
    "from_networkx",
    "from_networkx_series",
]
