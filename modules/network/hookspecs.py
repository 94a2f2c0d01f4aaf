"""The hooks that the D2D network offers. This is also the network's own entry point."""

from collections.abc import Mapping

from d2dsim import Network, hookimpl, plugin_kind
from d2dsim.modules.air.access import Access
from d2dsim.modules.air.channel_type import ChannelType
from d2dsim.modules.air.path_loss import PathLoss
from d2dsim.modules.caching.placement import Placement
from d2dsim.modules.caching.policy import Policy
from d2dsim.modules.caching.signaling import Signaling
from d2dsim.modules.content.catalog import CatalogType, Popularity
from d2dsim.modules.content.demand import RequestGenerator
from d2dsim.modules.network.d2d import D2DNetwork
from d2dsim.modules.nodes.responder import Responder
from d2dsim.modules.nodes.strategy import Strategy
from d2dsim.modules.nodes.viewer import Viewer
from d2dsim.modules.space.models import Mobility, Topology


@plugin_kind("policy", Policy)
def d2dsim_policies() -> Mapping[str, type[Policy]]:
    """Return replacement policies by name, for `cache.policy`."""
    raise NotImplementedError


@plugin_kind("signaling", Signaling)
def d2dsim_signaling() -> Mapping[str, type[Signaling]]:
    """Return signaling protocols by name, for `devices.signaling`."""
    raise NotImplementedError


@plugin_kind("strategy", Strategy)
def d2dsim_strategies() -> Mapping[str, type[Strategy]]:
    """Return strategies by name, for `devices.strategy` and `base_station.strategy`."""
    raise NotImplementedError


@plugin_kind("responder", Responder)
def d2dsim_responders() -> Mapping[str, type[Responder]]:
    """Return responders by name, for `devices.responder` and `base_station.responder`."""
    raise NotImplementedError


@plugin_kind("access", Access)
def d2dsim_access() -> Mapping[str, type[Access]]:
    """Return ways to share the air by name, for `channel.access`."""
    raise NotImplementedError


@plugin_kind("viewer", Viewer)
def d2dsim_viewers() -> Mapping[str, type[Viewer]]:
    """Return viewers by name, for `devices.viewer`."""
    raise NotImplementedError


@plugin_kind("generator", RequestGenerator)
def d2dsim_generators() -> Mapping[str, type[RequestGenerator]]:
    """Return request generators by name, for `requests`."""
    raise NotImplementedError


@plugin_kind("placement", Placement)
def d2dsim_placements() -> Mapping[str, type[Placement]]:
    """Return placements by name, for `cache.placement`."""
    raise NotImplementedError


@plugin_kind("topology", Topology)
def d2dsim_topologies() -> Mapping[str, type[Topology]]:
    """Return topologies by name, for `topology`."""
    raise NotImplementedError


@plugin_kind("mobility", Mobility)
def d2dsim_mobility() -> Mapping[str, type[Mobility]]:
    """Return mobility models by name, for `mobility`."""
    raise NotImplementedError


@plugin_kind("catalog", CatalogType)
def d2dsim_catalogs() -> Mapping[str, type[CatalogType]]:
    """Return catalogs by name, for `catalog`."""
    raise NotImplementedError


@plugin_kind("popularity", Popularity)
def d2dsim_popularities() -> Mapping[str, type[Popularity]]:
    """Return laws of demand by name, for `catalog.popularity`."""
    raise NotImplementedError


@plugin_kind("channel", ChannelType)
def d2dsim_channels() -> Mapping[str, type[ChannelType]]:
    """Return channels by name, for `channel`."""
    raise NotImplementedError


@plugin_kind("path_loss", PathLoss)
def d2dsim_path_losses() -> Mapping[str, type[PathLoss]]:
    """Return path loss models by name, for `channel.path_loss` and `base_station.path_loss`."""
    raise NotImplementedError


@hookimpl
def d2dsim_networks() -> Mapping[str, type[Network]]:
    """Offer the D2D network."""
    return {"d2d": D2DNetwork}
