"""The closed forms of devices that serve one another in clusters, or when they meet."""

import math

import attrs
import numpy as np

from d2dsim import Metric, hookimpl
from d2dsim.modules import Settings
from d2dsim.plugins.access.clusters import Clusters
from d2dsim.plugins.access.queue import Queue
from d2dsim.plugins.generators.slotted import Slotted
from d2dsim.plugins.metrics.theory import Assumptions, Theory, fixed_caches
from d2dsim.plugins.mobility.poisson_contacts import PoissonContacts
from d2dsim.plugins.placements.clustered import Clustered
from d2dsim.plugins.strategies.nearest import Nearest
from d2dsim.plugins.strategies.patient import Patient
from d2dsim.plugins.theory.files import whole_files
from d2dsim.plugins.topologies.fixed import FixedCount

_TRANSFERS_IN_A_CONTACT = 10


@attrs.define
class ClusterTheory(Theory):
    """How many clusters have a D2D link in a slot, after the placement `clustered`.

    It is the model of Golrezaei, Dimakis and Molisch, for files of one size.
    """

    result_names = ("theory.slot.links",)

    @classmethod
    def assumptions(cls, settings: Settings) -> Assumptions:
        yield from fixed_caches(settings, Nearest)
        access = settings.air_access
        topology = settings.topology
        groups = settings.devices.groups
        yield "clusters that block", type(access) is Clusters and not access.limit
        yield "that the popularity is known exactly", settings.known_popularity == "exact"
        yield "slotted requests", type(settings.requests) is Slotted
        yield "a fixed count in a square", type(topology) is FixedCount and bool(topology.side)
        yield "a range that spans a cluster", type(access) is Clusters and access.spanned(settings)
        apart = [g.mobility or g.positions or g.density for g in groups.values()]
        yield "that devices stay where the topology puts them", not any([settings.mobility, *apart])
        profiles = settings.devices.profiles().values()
        yield "the placement clustered", all(type(p.cache.placement) is Clustered for p in profiles)

    def results(self) -> dict[str, float | None]:
        from scipy.stats import binom

        settings = self.network.settings
        catalog = self.network.catalog
        devices = self.network.devices
        access = settings.air_access
        requests = settings.requests
        size = int(catalog.sizes[0, 0])
        assert isinstance(access, Clusters) and isinstance(requests, Slotted)
        slots = {device.capacity // size for device in devices}
        alike = len(slots) == 1 and all(device.asks and device.willing for device in devices)
        brief = size / settings.channel.lone_rate(0, settings) < requests.slot
        if not (whole_files(catalog) and alike and brief):
            return {}
        count, clusters = len(devices), access.per_side**2
        # The share of the demand that the first, second and later devices of a cluster hold.
        ranked = catalog.probabilities[np.argsort(-catalog.known_probabilities(), kind="stable")]
        reached = np.append(0, ranked.cumsum())
        own = np.diff(reached[(np.arange(count + 1) * slots.pop()).clip(0, len(catalog))])
        sizes = np.arange(int(binom.isf(1e-15, count, 1 / clusters)) + 1)
        idle = [np.prod(1 - requests.probability * (own[:k].sum() - own[:k])) for k in sizes]
        return {"theory.slot.links": clusters * (1 - binom.pmf(sizes, count, 1 / clusters) @ idle)}


@attrs.define
class ContactTheory(Theory):
    """The share of requests that a device's own cache, or one met before the deadline, serves.

    It is the offloading ratio of Wang, Zhang, Song and Letaief, for files of one size that take
    at most a tenth of a contact, and a placement that knows its probabilities.

    It adds the length of a contact to the deadline, and lets groups differ.
    """

    result_names = ("theory.hit_ratio.edge",)

    @classmethod
    def assumptions(cls, settings: Settings) -> Assumptions:
        yield from fixed_caches(settings, Patient)
        yield "the mobility poisson_contacts", type(settings.mobility) is PoissonContacts
        yield "no base station, whose download would end other waits too", not settings.base_station
        yield "the access queue", type(settings.air_access) is Queue
        groups = settings.devices.groups.values()
        yield "that no group moves by itself", not any(group.mobility for group in groups)

    def results(self) -> dict[str, float | None]:
        network, catalog = self.network, self.network.catalog
        settings, contacts = network.settings, network.settings.mobility
        assert isinstance(contacts, PoissonContacts)
        seconds = int(catalog.sizes.max()) / settings.channel.lone_rate(0, settings)
        held = {
            name: plan.presence for name, plan in network.plans.items() if plan.presence is not None
        }
        askers = [device for device in network.devices if device.asks]
        brief = seconds * _TRANSFERS_IN_A_CONTACT <= contacts.length * (1 + 1e-9)
        if not (whole_files(catalog) and brief and askers) or len(held) < len(network.plans):
            return {}
        # A contact that is already up at the request counts too, if enough of it is left.
        window = (settings.devices.deadline or 0) + contacts.length - seconds
        met = -math.expm1(-contacts.rate * window)
        in_vain = {name: np.log1p(-presence * met * (1 - 1e-16)) for name, presence in held.items()}
        all_in_vain = sum(in_vain[device.group] for device in network.devices if device.willing)
        missed = [
            catalog.probabilities
            @ ((1 - held[each.group]) * np.exp(all_in_vain - in_vain[each.group] * each.willing))
            for each in askers
        ]
        return {"theory.hit_ratio.edge": 1 - float(np.mean(missed))}


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"cluster_theory": ClusterTheory, "contact_theory": ContactTheory}
