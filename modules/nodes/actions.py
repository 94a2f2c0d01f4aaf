"""The messages by which a node is told to act."""

import attrs

from d2dsim import Message
from d2dsim.modules.content.unit import Unit


@attrs.frozen
class Prefetch(Message):
    """A node is to fetch a unit, for no viewing."""

    unit: Unit


@attrs.frozen
class Push(Message):
    """A node is to send a unit to others, which have not asked for it."""

    unit: Unit
    to: tuple[int | str, ...]


@attrs.frozen
class Drop(Message):
    """A node is to give up a unit."""

    unit: Unit


@attrs.frozen
class Place(Message):
    """A node is to hold these units and no others."""

    units: tuple[Unit, ...]


@attrs.frozen
class StationPresence(Message):
    """A base station is to leave the network, or to come back."""

    present: bool
    reason: str
