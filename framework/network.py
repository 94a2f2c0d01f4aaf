"""The plugin that says which modules a run is made of."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

from d2dsim.plugin import Plugin

if TYPE_CHECKING:
    from d2dsim.kernel.simulation import Simulation


class Network(Plugin):
    """Builds the modules of a run. Its parameters are top-level sections of the scenario."""

    default: ClassVar[bool] = False
    """Whether a scenario that names no network gets this one."""

    module_names: ClassVar[tuple[str, ...]] = ()
    """The modules it builds, without their index, which a scenario's connections may name."""

    def resolve(self, create: Callable[[type, str], Any]) -> Self:
        """Return the network with its automatic choices made.

        `create(base, name)` makes the plugin of that kind and name, with its defaults.
        """
        return self

    def copies(self, path: Sequence[str]) -> float:
        """Return how many of the plugin at this path of its keys a run has, on average."""
        return 1

    def build(self, simulation: Simulation, scenario: Any) -> Any:
        """Add and connect the modules. What this returns is `run.network` to the metrics."""

    def draw(self, built: Any) -> Any:
        """Return a matplotlib figure of the network as it is now, if it has a picture."""

    def outline(self, built: Any) -> dict[str, Any]:
        """Return what the head of a trace says about the network that `build` returned."""
        return {}
