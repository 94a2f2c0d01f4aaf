"""What becomes of a scenario's topology when the mobility brings its own devices."""

from d2dsim import InputError
from d2dsim.modules import Topology
from d2dsim.plugins.notices import warn
from d2dsim.plugins.topologies.area import InArea
from d2dsim.plugins.topologies.ppp import PoissonPointProcess


def in_place_of(given: Topology, own: Topology) -> Topology:
    """Return the mobility's own topology. A given one may be drawn at random, but not be data."""
    if given not in (own, PoissonPointProcess()):
        if not isinstance(given, InArea):
            raise InputError(
                "the mobility brings its own devices, so this one cannot be used",
                key="/topology",
                hint="Remove it, or set it to ppp if the scenario inherits it.",
            )
        warn("The mobility brings its own devices, so `topology` is ignored.")
    return own
