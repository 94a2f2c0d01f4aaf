"""Playing a scenario's events into its run."""

from collections.abc import Sequence
from typing import Any

from d2dsim.config.connections import End, vector_sizes
from d2dsim.config.events import Change, Event
from d2dsim.config.scenario import Scenario
from d2dsim.errors import InputError, under_key
from d2dsim.kernel.module import Module, in_turn
from d2dsim.kernel.signals import Scripted
from d2dsim.plugin import assign, fresh, value_at
from d2dsim.studies.wiring import Wiring


class Script(Module):
    """Makes modules leave and join, and gives live parameters their new values."""

    address: int | str = "scenario"

    def __init__(self, scenario: Scenario, wiring: Wiring) -> None:
        self._scenario = scenario
        self._wiring = wiring

    def arm(self) -> None:
        """Set the events ahead of what modules will schedule, and find those whom they name."""
        for index, event in enumerate(self._scenario.events):
            if event.at <= self._scenario.duration:
                leaving = self._find(event.leave, f"events.{index}.leave")
                joining = self._find(event.join, f"events.{index}.join")
                call = self.play, event, leaving, joining
                if event.at:
                    self.set_timer(event.at, *call)
                else:  # It goes behind what the modules do as they start.
                    self.set_timer(0.0, self.set_timer, 0.0, *call)

    def play(self, event: Event, leaving: Sequence[Any] = (), joining: Sequence[Any] = ()) -> None:
        """Make an event happen now."""
        shown = {key: change.written for key, change in event.set.items()}
        self.emit(Scripted(shown, event.leave, event.join))
        for change in in_turn(self.simulation, event.set.values()):
            self._apply(change)
        for module in in_turn(self.simulation, leaving):
            module.leave()
        for module in in_turn(self.simulation, joining):
            module.join()

    def _apply(self, change: Change) -> None:
        scenario, (section, *path) = self._scenario, change.path
        if not assign(value_at(scenario, change.path[:-1]), path[-1], fresh(change.value)):
            return
        if section == "network":
            scenario.network.follow_change(self.simulation.network, path)
            return
        name, *inner, key = path
        for member, settings in self._wiring.members(name).items():
            own = value_at(self.simulation.modules[member], inner)
            assign(own, key, fresh(value_at(settings, [*inner, key])))

    def _find(self, names: Sequence[str], key: str) -> list[Any]:
        modules, found = self.simulation.modules, list[Any]()
        groups = self._scenario.network.group_names()
        for name in names:
            if name in groups and name not in modules:
                found += self._scenario.network.group_members(self.simulation.network, name)
                continue
            end, sizes = End.of(name), vector_sizes(modules)
            with under_key(key):
                members = end.members(sizes.get(end.module, 0))
            single = [modules[name]] if name in modules else []
            found += single or [modules[f"{end.module}[{index}]"] for index in members]
        for module in found:
            if not all(callable(getattr(module, action, None)) for action in ("leave", "join")):
                hint = "Give its class the methods leave() and join()."
                raise InputError(f"{module.name} cannot leave or join", key=key, hint=hint)
        return found
