"""The control channel, which carries signaling and may be slow, lossy and costly."""

import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from d2dsim import Module, handles, param
from d2dsim.kernel.module import Audience
from d2dsim.modules.air.meter import Meter
from d2dsim.modules.caching.announcements import ControlMessage
from d2dsim.modules.caching.signaling import Transmit
from d2dsim.modules.space.proximity import ProximityGraph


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


@attrs.frozen
class Signaled:
    """The signal that a control message went on the air."""

    message: ControlMessage
    bits: int
    energy: float
    received: int
    """How many devices will get it."""
    lost: int
    """How many devices it was meant for that will not."""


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
        self._audiences: dict[int, tuple[object, Audience]] = {}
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

    @handles(Transmit)
    def _carry(self, transmit: Transmit) -> None:
        settings, message = self._settings, transmit.message
        sender = transmit.device
        if not self._graph.present[sender]:
            return
        targets = self._audience(sender, transmit.to)
        lost: list[Module] = []
        if settings.loss:
            fates = list(zip(targets, self.random.random(len(targets)).tolist(), strict=True))
            lost = [target for target, draw in fates if draw < settings.loss]
            targets = [target for target, draw in fates if draw >= settings.loss]
        # The addresses are not worth listing where receiving is free.
        payers = [int(target.address) for target in targets] if settings.receive_energy else ()
        bits, energy = self._charge(message, sender, payers)
        delay = self._delay(sender, bits, self.random)
        self.broadcast(targets, message, delay, self._listeners[sender], lost)
        self.emit(Signaled(message, bits, energy, len(targets), len(lost)))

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

    def _audience(self, sender: int, to: Sequence[int] | None) -> Sequence[Module]:
        near, listeners = self._graph.near(sender), self._listeners
        if to is not None:
            return [listeners[device] for device in to if device in near and device in listeners]
        # The graph hands out a new mapping after a move, which dates the remembered audience.
        remembered = self._audiences.get(sender)
        if remembered is None or remembered[0] is not near:
            audience = Audience(listeners[device] for device in near if device in listeners)
            remembered = self._audiences[sender] = (near, audience)
        return remembered[1]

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
