"""What a controller is: a module that looks at the network now and then, and acts on it."""

from typing import Any

import attrs

from d2dsim import Module, PluginError, param


# No slots, so that a subclass needs none and can keep what it likes.
@attrs.define(slots=False, eq=False)
class Controller(Module):
    """A module that wakes every `interval`.

    To act in every device, subclass `DeviceModule` too, and put it in `devices.modules`.
    """

    interval: float = param(
        60.0, unit="s", above=0, recurs=True, live=True, help="The time between two calls of `act`."
    )
    first: float | None = param(
        None, unit="s", minimum=0, help="When it first acts; by default after one interval."
    )

    def act(self, network: Any) -> None:
        """Read the network, a `Deployment`, and call the actions of its nodes."""
        raise PluginError(f"the controller {type(self).__name__} defines no act(self, network)")

    def _wake_up(self) -> None:
        super()._wake_up()
        first = self.interval if self.first is None else self.first
        self.set_timer(first, self._tick, self.now + first, self.interval, 0)

    def _tick(self, since: float, interval: float, rounds: int) -> None:
        """Act, after so many rounds at one interval, and set the time of the next round."""
        self.act(self.simulation.network)
        if interval != self.interval:
            since, interval, rounds = self.now, self.interval, 0
        # Not a running sum, by which ten steps of 0.1 s would end before 1 s.
        due = float(f"{since + (rounds + 1) * interval:.14g}")
        self.set_timer(max(0.0, due - self.now), self._tick, since, interval, rounds + 1)
