"""Adding the modules and the connections that a scenario declares."""

from d2dsim.config.connections import vector_sizes
from d2dsim.config.forms import Draws
from d2dsim.config.scenario import Scenario
from d2dsim.errors import InputError, under_key
from d2dsim.kernel.module import Module
from d2dsim.kernel.simulation import Simulation
from d2dsim.plugin import fresh, parameters


class Wiring:
    """A run's declared modules, which it adds and connects."""

    def __init__(self, simulation: Simulation, scenario: Scenario) -> None:
        self._simulation = simulation
        self._scenario = scenario
        self._draws = {
            name: Draws(simulation.stream, name, count) for name, count in scenario.counts.items()
        }
        self.edges: list[tuple[Module, Module]] = []
        """Each module with each that it leads to."""
        for name, module in scenario.modules.items():
            if name not in scenario.counts:
                simulation.add(name, module)
            members = {member: fresh(each) for member, each in self.members(name).items()}
            vector = tuple(members.values())
            for index, (member, own) in enumerate(members.items()):
                for key, value in {"index": index, "vector": vector}.items():
                    if key not in parameters(type(own)):
                        object.__setattr__(own, key, value)
                simulation.add(member, own)
        self._connect()

    def members(self, name: str) -> dict[str, Module]:
        """Return the name of each member of a vector, with the settings that it is to have now."""
        template = self._scenario.modules[name]
        if name in self._draws:
            self._draws[name].forget()
        return {
            f"{name}[{index}]": self._draws[name].of(template, index)
            for index in range(self._scenario.counts.get(name, 0))
        }

    def _connect(self) -> None:
        simulation, connections = self._simulation, self._scenario.connections
        sizes = vector_sizes(simulation.modules) | self._scenario.counts if connections else {}
        for index, connection in enumerate(connections):
            random, gate = simulation.stream(f"connections.{index}"), connection.start[1]
            with under_key(f"connections.{index}"):
                for source, names in connection.leads(sizes, random):
                    if missing := [name for name in names if name not in simulation.modules]:
                        raise InputError(f"this run has no module '{missing[0]}'", key="to")
                    sender, *targets = (simulation.modules[name] for name in (source, *names))
                    sender.connect(gate, *targets, delay=connection.delay)
                    sender._shape(gate, connection.rate, connection.loss)
                    self.edges += [(sender, target) for target in targets]
