"""A connection on which messages take time by their size, or get lost."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any

from d2dsim.errors import PluginError

if TYPE_CHECKING:
    from d2dsim.kernel.messages import Message


class Line:
    """The wires from one gate, one to each target. On each, messages take turns."""

    def __init__(self, sender: Any, gate: str, rate: float | None, loss: float) -> None:
        self._sender = sender
        self._rate = rate
        self._loss = loss
        self._random = sender.simulation.stream(f"connection.{sender.name}.{gate}")
        self._free_at: dict[str, float] = {}

    def carry(self, message: Message, target: Any, wait: float, delay: float) -> None:
        """Send after `wait`, when the wire is free. A lost message takes its turn too."""
        sender = self._sender
        if self._rate and wait:  # The wire is free for others meanwhile.
            sender.set_timer(wait, self.carry, message, target, 0.0, delay)
            return
        if self._rate:
            start = max(sender.now, self._free_at.get(target.name, 0.0))
            self._free_at[target.name] = start + self._bits(message) / self._rate
            wait = self._free_at[target.name] - sender.now
        if self._loss and self._random.random() < self._loss:
            sender.broadcast((), message, wait + delay, lost=(target,))
        else:
            sender.send_to(target, message, wait + delay)

    def _bits(self, message: Message) -> float:
        bits = getattr(message, "bits", None)
        if not (isinstance(bits, numbers.Real) and float(bits) >= 0):
            raise PluginError(
                f"{self._sender.name} sent a {type(message).__name__} over a connection with a "
                "`rate`, so the message needs an attribute `bits` that is 0 or more"
            )
        return float(bits)
