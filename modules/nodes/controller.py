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
        self.set_timer(self.interval if self.first is None else self.first, self._tick)

    def _tick(self) -> None:
        self.act(self.simulation.network)
        self.set_timer(self.interval, self._tick)
