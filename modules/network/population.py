"""The devices of one run: which group each is in, where it starts, and how it moves."""

import itertools
import warnings
from collections.abc import Callable, Iterable, Sequence

import attrs
import numpy as np

from d2dsim import D2DSimWarning, InputError
from d2dsim.modules.network.settings import Settings
from d2dsim.modules.space.movement import Movement, combined

Stream = Callable[[str], np.random.Generator]


@attrs.frozen
class Population:
    """The topology's devices, and after them those of the groups that have positions."""

    groups: list[str]
    """Each device's group."""
    movement: Movement
    edges: Sequence[tuple[int, int]] | None
    names: Sequence[str]

    @classmethod
    def draw(cls, settings: Settings, stream: Stream) -> "Population":
        """Place the devices, deal them into groups, and start their mobility."""
        region, layout = settings.topology.region(), settings.topology.layout(stream("topology"))
        main = Movement.of(settings.mobility, layout.positions, region, stream("mobility"))
        groups = _deal(settings, len(main.start.positions), stream("groups"))
        parts: list[tuple[Sequence[int], Movement]] = [(range(len(groups)), main)]
        for name, group in settings.devices.groups.items():
            members = [device for device, other in enumerate(groups) if other == name]
            if group.positions and layout.edges is not None:
                problem = "the topology's edges fix who is a neighbour, so no device can be added"
                key = f"devices.groups.{name}.positions"
                raise InputError(problem, key=key, hint="Give the group a `count` instead.")
            if group.positions:
                members = list(range(len(groups), len(groups) + len(group.positions)))
                groups += [name] * len(members)
            if members and (group.positions or group.mobility):
                starts = np.array(group.positions or np.asarray(main.start.positions)[members])
                random = stream(f"mobility.{name}")
                parts.append((members, Movement.of(group.mobility, starts, region, random)))
        names = (settings.mobility and settings.mobility.device_names()) or layout.names or ()
        return cls(groups, combined(len(groups), parts), layout.edges, names)


def _deal(settings: Settings, count: int, random: np.random.Generator) -> list[str]:
    """Return a group for each of the topology's devices: counts exactly, and shares within one."""
    names = [
        name
        for name, group in settings.devices.groups.items()
        if not group.positions
        for _ in range(min(group.count or 0, count + 1))
    ]
    if (counted := len(names)) > count:
        problem = f"their counts add up to more than the {count} devices of this run"
        raise InputError(problem, key="devices.groups", hint="Give `positions` to add devices.")
    shares = {name: p.share for name, p in settings.devices.profiles().items() if p.share}
    bounds: Iterable[int] = (
        counted + round(total * (count - counted))
        for total in itertools.accumulate(shares.values())
    )
    for name, bound in zip(shares, bounds, strict=True):
        if bound == len(names) and count > counted:
            message = f"The group '{name}' has so small a share that a run has no device in it."
            warnings.warn(message, D2DSimWarning, stacklevel=1)
        names += [name] * (bound - len(names))
    return [names[i] for i in random.permutation(count)]
