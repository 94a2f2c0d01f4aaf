"""The plugin that says which modules a run is made of."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

from d2dsim.errors import InputError
from d2dsim.plugin import Plugin

if TYPE_CHECKING:
    from d2dsim.kernel.simulation import Simulation


class Network(Plugin):
    """Builds the modules of a run. Its parameters are top-level sections of the scenario."""

    default: ClassVar[bool] = False
    """Whether a scenario that names no network gets this one."""

    module_names: ClassVar[tuple[str, ...]] = ()
    """The modules it builds, without their index, which a scenario's connections may name."""

    recordable_signals: ClassVar[tuple[type, ...]] = ()
    """The signals that `record` may name, beside those in the files of a user's plugins."""

    attribute_units: ClassVar[Mapping[str, str]] = {}
    """The SI unit of the signals' attributes, by their names."""

    axis_titles: ClassVar[Mapping[str, str]] = {}
    """What a figure's axis calls a result or a key, where its name would read badly."""

    def resolve(self, create: Callable[[type, str], Any]) -> Self:
        """Return the network with its automatic choices made.

        `create(base, name)` makes the plugin of that kind and name, with its defaults.
        """
        return self

    def ignored_keys(self) -> Sequence[str]:
        """Return the paths of the keys whose values its other settings take the place of."""
        return ()

    def copies_at(self, path: Sequence[str]) -> float:
        """Return how many of the plugin at this path of its keys a run has, on average."""
        return 1

    def draws_at(self, path: Sequence[str]) -> bool:
        """Return whether it draws the number at this path for each node, given a distribution."""
        return False

    def measure_catalog(self, scenario: Any) -> tuple[float, int]:
        """Return the bits and the contents of a typical catalog, of which a size can be a share."""
        raise InputError("this network has no catalog", hint="Give the size in bits.")

    def group_names(self) -> Sequence[str]:
        """Return the names of the sets of modules that an event can make leave and join."""
        return ()

    def group_members(self, built: Any, group: str) -> Sequence[Any]:
        """Return the modules in one of its `group_names`."""
        return ()

    def follow_change(self, built: Any, path: Sequence[str]) -> None:
        """Pass the new value of the live parameter at this path on to what has a copy of it."""

    def build(self, simulation: Simulation, scenario: Any) -> Any:
        """Add and connect the modules. What this returns is `run.network` to the metrics."""

    def draw(self, built: Any) -> Any:
        """Return a matplotlib figure of the network as it is now, if it has a picture."""

    def outline(self, built: Any) -> dict[str, Any]:
        """Return what the head of a trace says about the network that `build` returned."""
        return {}
