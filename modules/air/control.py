"""The control channel, which carries signaling and may be slow, lossy and costly.

A message reaches the listening nodes that are in range when it is sent. A device and a station are
in range when the station covers the device, and two stations when they are linked. Messages neither
collide, interfere nor fade.

- A message's size is `header_size`, plus `entry_size` for each of its `entries`, unless its class
  overrides `body_size`.
- It takes `delay` and a uniform draw up to `jitter`, which is the same for all its receivers. With
  a `rate` it also takes its size over that, after the sender's earlier messages. Once it is
  queued so, it goes out even if its sender then leaves.
- Each receiver misses it independently, with probability `loss`. One that is out of range counts as
  lost. One that does not exist, or has no handler, is an error.
- Its energy is its size times `transmit_energy`, and times `receive_energy` for each node that gets
  it.

Even with no delay, a message arrives only after what was already due at its instant. So caches that
change at one instant, as under slotted requests or overhearing, decide without hearing one another.

If two modules of one node handle the same type, only the first gets it.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from d2dsim import Message, Module, Outcome, PluginError, handles, param
from d2dsim.errors import warn
from d2dsim.kernel import Handler, deliver_in_turn, handler_of, takes
from d2dsim.modules.air.port import Port, Ports
from d2dsim.modules.caching.announcements import CacheState, ControlMessage
from d2dsim.modules.caching.neighbours import Board
from d2dsim.modules.caching.signaling import Transmit
from d2dsim.modules.space.adjacency import Adjacency, Contact
from d2dsim.modules.space.proximity import ProximityGraph
from d2dsim.names import snake_case


@attrs.frozen
class ControlSettings:
    """The defaults are the papers' ideal: instant, reliable and free."""

    delay: float = param(
        0.0, unit="s", minimum=0, live=True, help="The least time a message takes."
    )
    jitter: float = param(
        0.0,
        unit="s",
        minimum=0,
        live=True,
        help="Each message takes up to this much longer, uniformly.",
    )
    loss: float = param(
        0.0,
        minimum=0,
        maximum=1,
        live=True,
        help="The probability that one receiver misses one message.",
    )
    ask_loss: float | None = param(
        None,
        minimum=0,
        maximum=1,
        live=True,
        help="The same for an `Ask` or its `Gone`; by default `loss`. At 0 only views suffer.",
    )
    rate: float | None = param(
        None,
        unit="bit/s",
        above=0,
        live=True,
        help="Each node sends its messages in turn at this rate.",
    )
    header_size: int = param(
        128, unit="bit", minimum=0, live=True, help="The size of an empty message."
    )
    entry_size: int = param(
        32, unit="bit", minimum=0, live=True, help="The size of each unit it names."
    )
    transmit_energy: float = param(
        0.0, unit="J/bit", minimum=0, live=True, help="Spent by the sender."
    )
    receive_energy: float = param(
        0.0, unit="J/bit", minimum=0, live=True, help="Spent by each node that gets the message."
    )
    timeout: float | None = param(
        None,
        unit="s",
        above=0,
        live=True,
        help="How long an `Ask` is waited for; by default 0.1 s more than twice delay plus jitter.",
    )


@attrs.define(unsafe_hash=True)
class Signaled(Outcome):
    """The signal that a control message went on the air."""

    message: ControlMessage
    bits: int
    energy: float
    received: int
    """How many nodes will get it."""
    lost: int
    """How many nodes it was meant for that will not."""
    measured: bool = attrs.field(default=True, kw_only=True, eq=False)
    """Whether it was sent in the measured time or, for an `Ask`, for a request that counts."""

    @property
    def kind(self) -> str:
        """The message's type as metrics name it, such as `cache_state`."""
        return snake_case(type(self.message).__name__)


@attrs.frozen(eq=False)
class Moved(Message):
    """The devices have moved, and the neighbour tables are to follow."""

    adjacency: Adjacency
    contacts: Sequence[Contact]


@attrs.define
class _Earshot(Sequence[Module]):
    """The listeners in a sender's range. Most broadcasts need only their number."""

    sender: int
    adjacency: Adjacency
    listeners: Mapping[int, Module]

    def __iter__(self) -> Iterator[Module]:
        return filter(None, map(self.listeners.get, self.adjacency[self.sender]))

    def __len__(self) -> int:
        near = self.adjacency[self.sender]
        everyone = len(self.listeners) == len(self.adjacency.points)
        return len(near if everyone else near.keys() & self.listeners.keys())

    def __getitem__(self, index: Any) -> Any:
        return list(self)[index]


@attrs.frozen
class _Listeners:
    """The nodes that have a handler for one type of message."""

    devices: Mapping[int, Module]
    stations: frozenset[Port]
    tables_only: bool
    """Whether each of those handlers just enters the message in its device's neighbour table."""

    def require(self, kind: type) -> None:
        """Refuse a broadcast that nobody could ever hear."""
        if not (self.devices or self.stations):
            raise PluginError(
                f"a {kind.__name__} was transmitted, and no node has a handler for it: "
                f"mark a method of a module in a node with @handles({kind.__name__})"
            )


class ControlChannel(Module):
    """Carries each control message to the nodes that it reaches, as one event."""

    def __init__(
        self, settings: ControlSettings, graph: ProximityGraph, ports: Ports[Port]
    ) -> None:
        self._settings = settings
        self._graph = graph
        self._ports = ports
        self.board = Board(graph.adjacency)
        self._by_type: dict[type, _Listeners] = {}
        self._busy_until: dict[Port, float] = {}
        self._warned = False

    @property
    def timeout(self) -> float:
        """How long a device waits for a holder to answer or to send."""
        settings = self._settings
        return settings.timeout or 0.1 + 2 * (settings.delay + settings.jitter)

    def warn_of_lateness(self) -> None:
        """Say, once, that the default timeout has given up on a message that was on its way."""
        if self._settings.rate and self._settings.timeout is None and not self._warned:
            self._warned = True
            warn(
                "At this channel.control.rate, some `Ask` or its answer takes longer than the "
                "default timeout, so a holder is passed over though no message was lost. Set "
                "channel.control.timeout."
            )

    def checked(self, sender: Port, message: ControlMessage, to: Any) -> Callable[[], None]:
        """Check a node's message now, and return the call that sends it when the run goes on."""
        if not isinstance(message, ControlMessage):
            kind = type(message).__name__
            raise PluginError(f"{sender.node.name} transmitted a {kind}, not a ControlMessage")
        if to is None:
            self._listeners(type(message)).require(type(message))
        else:
            to = [port.node for port in self._ports.receivers(to, sender, "transmit")]
            if sender.node in to:
                raise PluginError(f"{sender.node.name} cannot transmit to itself")
            for node in to:
                handler_of(node, type(message))
        return partial(self.simulation.defer, self._carry, Transmit(sender.address, message, to))

    def pass_on(
        self, message: ControlMessage, sender: Port, receiver: Port | None, measured: bool
    ) -> float:
        """Charge a message to one node, or to None out of range, and return its delay.

        That is infinite if it is lost.
        """
        random, settings = self.simulation.stream("control.discovery"), self._settings
        loss = settings.loss if settings.ask_loss is None else settings.ask_loss
        receivers = [] if (loss and random.random() < loss) or not receiver else [receiver]
        bits, energy = self._charge(message, sender, receivers)
        delay = self._delay(sender, bits, random)
        heard = len(receivers)
        self.emit(Signaled(message, bits, energy, heard, 1 - heard, measured=measured))
        return delay if receivers else math.inf

    def lose(
        self, message: Message, sender: Port, receiver: Port, delay: float, then: Handler
    ) -> None:
        """Drop a message, and call `then(message)` after `delay`, as an effect of that loss."""
        self._send_all((), message, then, delay, sender, (receiver,))

    @handles(Moved)
    def _follow(self, moved: Moved) -> None:
        self.board.follow(moved.adjacency, moved.contacts)
        if self.simulation._observer is not None:
            for table in self.board.tables.values():
                table._note("Followed", None, lambda _: {})

    @handles(Transmit)
    def _carry(self, transmit: Transmit) -> None:
        settings, message, ports = self._settings, transmit.message, self._ports
        sender = ports.at(transmit.sender)
        if not sender.present:
            return
        targets: Sequence[Module]
        lost: list[Module] = []
        if transmit.to is None:
            targets = self._all_in_range(sender, type(message))
        else:
            targets, lost = self._addressed(sender, type(message), transmit.to)
        if settings.loss:
            fates = list(zip(targets, self.random.random(len(targets)).tolist(), strict=True))
            if missed := [target for target, draw in fates if draw < settings.loss]:
                targets = [target for target, draw in fates if draw >= settings.loss]
                lost += missed
        # The receivers are not worth listing where receiving is free.
        payers = [ports.at(node.address) for node in targets] if settings.receive_energy else ()
        bits, energy = self._charge(message, sender, payers)
        delay = self._delay(sender, bits, self.random)
        deliver = partial(self._deliver if type(targets) is _Earshot else deliver_in_turn, targets)
        self._send_all(targets, message, deliver, delay, sender, lost)
        measured = self.simulation.measuring
        self.emit(Signaled(message, bits, energy, len(targets), len(lost), measured=measured))

    def _all_in_range(self, sender: Port, kind: type) -> Sequence[Module]:
        listeners = self._by_type.get(kind) or self._listeners(kind)
        if not listeners.devices:
            listeners.require(kind)
        devices: Sequence[Module]
        if sender.device is None:
            ports = self._ports.devices
            devices = [node for n, node in listeners.devices.items() if sender.reaches(ports[n])]
        else:
            devices = _Earshot(sender.device, self._graph.adjacency, listeners.devices)
        if not listeners.stations:
            return devices
        stations = filter(listeners.stations.__contains__, self._ports.stations)
        return [*devices, *(port.node for port in stations if sender.reaches(port))]

    def _addressed(self, sender: Port, kind: type, to: Any) -> tuple[list[Module], list[Module]]:
        """Return the receivers in range, and the rest. A device with no protocol may be deaf."""
        if sender.device is not None and type(to) is list:  # Most are for some neighbours.
            near, listening = self._graph.adjacency[sender.device], self._listeners(kind).devices
            known = [listening[n] for n in to if type(n) is int and n in near and n in listening]
            if len(known) == len(to) == len(set(to)):
                return known, []
        fates: tuple[list[Module], list[Module]] = [], []
        for port in self._ports.receivers(to, sender, "transmit"):
            hears = (
                port.device is None or port.device in self.board.tables or takes(port.node, kind)
            )
            if hears and port is not sender:
                handler_of(port.node, kind)
                fates[not sender.reaches(port)].append(port.node)
        return fates

    def _listeners(self, kind: type) -> _Listeners:
        if kind not in self._by_type:
            ports, tables = self._ports, self.board.tables
            devices = {port.number: port.node for port in ports.devices if takes(port.node, kind)}
            stations = frozenset(port for port in ports.stations if takes(port.node, kind))
            tables_only = issubclass(kind, CacheState) and all(
                number in tables and handler_of(node, kind) == tables[number].update
                for number, node in devices.items()
            )
            self._by_type[kind] = _Listeners(devices, stations, tables_only)
        return self._by_type[kind]

    def _deliver(self, earshot: Any, message: Message) -> None:
        """Put an announcement on the board, if that does just what handing it to each would."""
        board = self.board
        if not (
            isinstance(message, CacheState)
            and message.sender == earshot.sender
            and earshot.adjacency is board.near
            and self._by_type[type(message)].tables_only
            and board.post(message)
        ):
            deliver_in_turn(earshot, message)
        elif self.simulation._observer is not None:
            board.report(message)

    def _charge(
        self, message: ControlMessage, sender: Port, receivers: Sequence[Port]
    ) -> tuple[int, float]:
        """Book a message's energy, and return its bits and joules."""
        settings = self._settings
        bits = settings.header_size + message.body_size(settings.entry_size)
        if not settings.header_size <= bits < math.inf:
            size = bits - settings.header_size
            raise PluginError(
                f"{type(message).__name__}.body_size gave {size}: give bits, 0 or more"
            )
        energy = bits * (settings.transmit_energy + settings.receive_energy * len(receivers))
        if energy:
            sender.meter.spend(bits * settings.transmit_energy)
            for receiver in receivers:
                receiver.meter.spend(bits * settings.receive_energy)
        return bits, energy

    def _delay(self, sender: Port, bits: int, random: np.random.Generator) -> float:
        settings = self._settings
        delay = settings.delay
        if settings.jitter:
            delay += settings.jitter * random.random()
        if settings.rate:
            start = max(self.now, self._busy_until.get(sender, 0.0))
            self._busy_until[sender] = start + bits / settings.rate
            delay += self._busy_until[sender] - self.now
        return delay
