"""The control channel, which carries signaling and may be slow, lossy and costly."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from d2dsim import Message, Module, handles, param
from d2dsim.kernel.module import deliver_in_turn
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.caching.announcements import CacheState, ControlMessage
from d2dsim.modules.caching.neighbours import Board
from d2dsim.modules.caching.signaling import Transmit
from d2dsim.modules.space.adjacency import Adjacency, Contact
from d2dsim.modules.space.proximity import ProximityGraph
from d2dsim.registry.registry import snake_case


@attrs.frozen
class ControlSettings:
    """The defaults are the papers' ideal: instant, reliable and free."""

    delay: float = param(0.0, unit="s", minimum=0, help="The least time a message takes.")
    jitter: float = param(
        0.0, unit="s", minimum=0, help="Each message takes up to this much longer, uniformly."
    )
    loss: float = param(
        0.0, minimum=0, maximum=1, help="The probability that one receiver misses one message."
    )
    rate: float | None = param(
        None, unit="bit/s", above=0, help="Each device sends its messages in turn at this rate."
    )
    header_size: int = param(128, unit="bit", minimum=0, help="The size of an empty message.")
    entry_size: int = param(32, unit="bit", minimum=0, help="The size of each unit it names.")
    transmit_energy: float = param(0.0, unit="J/bit", minimum=0, help="Spent by the sender.")
    receive_energy: float = param(
        0.0, unit="J/bit", minimum=0, help="Spent by each device that gets the message."
    )
    timeout: float | None = param(
        None,
        unit="s",
        above=0,
        help="How long an `Ask` is waited for; by default 0.1 s more than twice delay plus jitter.",
    )


@attrs.define(unsafe_hash=True)
class Signaled:
    """The signal that a control message went on the air."""

    message: ControlMessage
    bits: int
    energy: float
    received: int
    """How many devices will get it."""
    lost: int
    """How many devices it was meant for that will not."""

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


class ControlChannel(Module):
    """Carries each control message to the listening devices in range, as one event."""

    def __init__(
        self,
        settings: ControlSettings,
        graph: ProximityGraph,
        listeners: Mapping[int, Module],
        meters: Sequence[Meter],
    ) -> None:
        self._meters = meters
        self._settings = settings
        self._graph = graph
        self._listeners = listeners
        self.board = Board(graph._adjacency)
        self._for_tables: dict[type, bool] = {}
        self._busy_until: dict[int, float] = {}

    @property
    def timeout(self) -> float:
        """How long a device waits for a holder to answer or to send."""
        settings = self._settings
        return settings.timeout or 0.1 + 2 * (settings.delay + settings.jitter)

    def pass_on(self, message: ControlMessage, receiver: int) -> float:
        """Charge a message to one device, and return its delay, which is infinite if it is lost."""
        random, loss = self.simulation.stream("control.discovery"), self._settings.loss
        lost = bool(loss) and random.random() < loss
        bits, energy = self._charge(message, message.sender, () if lost else (receiver,))
        delay = self._delay(message.sender, bits, random)
        self.emit(Signaled(message, bits, energy, int(not lost), int(lost)))
        return math.inf if lost else delay

    @handles(Moved)
    def _follow(self, moved: Moved) -> None:
        self.board.follow(moved.adjacency, moved.contacts)
        if self.simulation._observer is not None:
            for table in self.board.tables.values():
                table._note("Followed", None, lambda _: {})

    @handles(Transmit)
    def _carry(self, transmit: Transmit) -> None:
        settings, message, listeners = self._settings, transmit.message, self._listeners
        sender, adjacency = transmit.device, self._graph._adjacency
        if not self._graph.present[sender]:
            return
        targets: Sequence[Module]
        if transmit.to is None:
            targets = _Earshot(sender, adjacency, listeners)
        else:
            near = adjacency[sender]
            targets = [listeners[n] for n in transmit.to if n in near and n in listeners]
        lost: list[Module] = []
        if settings.loss:
            fates = list(zip(targets, self.random.random(len(targets)).tolist(), strict=True))
            if lost := [target for target, draw in fates if draw < settings.loss]:
                targets = [target for target, draw in fates if draw >= settings.loss]
        # The addresses are not worth listing where receiving is free.
        payers = [int(target.address) for target in targets] if settings.receive_energy else ()
        bits, energy = self._charge(message, sender, payers)
        delay = self._delay(sender, bits, self.random)
        deliver = partial(self._deliver if type(targets) is _Earshot else deliver_in_turn, targets)
        self._send_all(targets, message, deliver, delay, listeners[sender], lost)
        self.emit(Signaled(message, bits, energy, len(targets), len(lost)))

    def _deliver(self, earshot: Any, message: Message) -> None:
        """Put an announcement on the board, if that does just what handing it to each would."""
        board = self.board
        if not (
            isinstance(message, CacheState)
            and message.sender == earshot.sender
            and earshot.adjacency is board.near
            and self._goes_to_tables(type(message))
            and board.post(message)
        ):
            deliver_in_turn(earshot, message)
        elif self.simulation._observer is not None:
            board.report(message)

    def _goes_to_tables(self, kind: type) -> bool:
        """Return whether no protocol has a handler of its own for a type of announcement."""
        if kind not in self._for_tables:
            self._for_tables[kind] = all(
                device._handler(kind) == self.board.tables[number].update
                for number, device in self._listeners.items()
            )
        return self._for_tables[kind]

    def _charge(
        self, message: ControlMessage, sender: int, receivers: Sequence[int]
    ) -> tuple[int, float]:
        """Book a message's energy, and return its bits and joules."""
        settings = self._settings
        bits = settings.header_size + message.body_size(settings.entry_size)
        energy = bits * (settings.transmit_energy + settings.receive_energy * len(receivers))
        if energy:
            self._meters[sender].spend(bits * settings.transmit_energy)
            for receiver in receivers:
                self._meters[receiver].spend(bits * settings.receive_energy)
        return bits, energy

    def _delay(self, sender: int, bits: int, random: np.random.Generator) -> float:
        settings = self._settings
        delay = settings.delay
        if settings.jitter:
            delay += settings.jitter * random.random()
        if settings.rate:
            start = max(self.now, self._busy_until.get(sender, 0.0))
            self._busy_until[sender] = start + bits / settings.rate
            delay += self._busy_until[sender] - self.now
        return delay
