"""What a path loss model is."""

import attrs

from d2dsim import Plugin, PluginError


@attrs.define
class Link:
    """The way from a transmitter to a receiver, whether it is wanted there or interferes."""

    distance: float
    """Along the ground, in metres, and at least 1."""
    carrier: float
    """In hertz."""
    origin: complex = 0j
    """Where the transmitter is, as x + y j."""
    destination: complex = 0j
    """Where the receiver is."""
    uniform: float = 0.5
    """A draw from 0 to 1, as for line of sight. It is the same in both directions, under every
    policy, and for as long as the ends stand still."""
    normal: float = 0.0
    """A standard normal draw of that kind, as for shadowing."""


class PathLoss(Plugin):
    """A law of propagation, for `channel.path_loss` or `base_station.path_loss`."""

    def loss(self, link: Link) -> float:
        """Return the loss in dB. It must depend on the link alone."""
        raise PluginError(f"the path loss {type(self).__name__} defines no loss(self, link)")
