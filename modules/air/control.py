"""The control channel, which carries signaling and may be slow, lossy and costly."""

from collections.abc import Mapping, Sequence

import attrs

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
        bits = settings.header_size + settings.entry_size * message.entries
        energy = bits * (settings.transmit_energy + settings.receive_energy * len(targets))
        if energy:
            self._meters[sender].spend(bits * settings.transmit_energy)
            for target in targets:
                self._meters[int(target.address)].spend(bits * settings.receive_energy)
        self.broadcast(targets, message, self._delay(sender, bits), self._listeners[sender], lost)
        self.emit(Signaled(message, bits, energy, len(targets), len(lost)))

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

    def _delay(self, sender: int, bits: int) -> float:
        settings = self._settings
        delay = settings.delay
        if settings.jitter:
            delay += settings.jitter * self.random.random()
        if settings.rate:
            start = max(self.now, self._busy_until.get(sender, 0.0))
            self._busy_until[sender] = start + bits / settings.rate
            delay += self._busy_until[sender] - self.now
        return delay
