"""The devices of one run: which group each is in, where it starts, and how it moves."""

import itertools
from collections.abc import Callable, Iterable, Sequence

import attrs
import numpy as np

from d2dsim import InputError
from d2dsim.errors import warn
from d2dsim.modules.network.device_settings import Group
from d2dsim.modules.network.settings import Settings
from d2dsim.modules.space.movement import Movement, combined
from d2dsim.modules.space.regions import Positions
from d2dsim.plugin import fresh

Stream = Callable[[str], np.random.Generator]


@attrs.frozen
class Population:
    """The topology's devices, and after them those that groups add."""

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
        groups = _assign(settings, len(main.start.positions), stream("groups"))
        parts: list[tuple[Sequence[int], Movement]] = [(range(len(groups)), main)]
        for name, group in settings.devices.groups.items():
            members = [device for device, other in enumerate(groups) if other == name]
            added, mobility = _added(name, group, settings, stream), group.mobility
            if added is not None:
                if layout.edges is not None:
                    kind = "positions" if group.positions else "density"
                    raise InputError(
                        "the topology's edges fix who is a neighbour, so no device can be added",
                        key=f"devices.groups.{name}.{kind}",
                        hint="Give the group a `count` instead.",
                    )
                members = list(range(len(groups), len(groups) + len(added)))
                groups += [name] * len(members)
                mobility = mobility or (None if group.positions else fresh(settings.mobility))
            if members and (added is not None or mobility):
                starts = np.asarray(main.start.positions)[members] if added is None else added
                random = stream(f"mobility.{name}")
                parts.append((members, Movement.of(mobility, starts, region, random)))
        names = (settings.mobility and settings.mobility.device_names()) or layout.names or ()
        return cls(groups, combined(len(groups), parts), layout.edges, names)


def _added(name: str, group: Group, settings: Settings, stream: Stream) -> Positions | None:
    """Return where the devices are that a group adds to the topology's, if it is of that kind."""
    if group.density is None:
        return np.array(group.positions) if group.positions else None
    random = stream(f"topology.groups.{name}")
    count = random.poisson(group.expected_devices(settings.topology))
    return settings.topology.region().sample(random, count)


def _assign(settings: Settings, count: int, random: np.random.Generator) -> list[str]:
    """Return a group for each of the topology's devices. Those that no group names are dealt."""
    named: dict[int, str] = {}
    for name, group in settings.devices.groups.items():
        key = f"devices.groups.{name}.members"
        for device in itertools.chain(*group.spans()):
            if device >= count:
                problem = f"names device {device}, and this run has the devices 0 to {count - 1}"
                raise InputError(
                    problem, key=key, hint="Count from 0, in a topology of fixed size."
                )
            if named.setdefault(device, name) != name:
                raise InputError(f"device {device} is in '{named[device]}' too", key=key)
    dealt = iter(_deal(settings, count - len(named), random))
    return [named.get(device) or next(dealt) for device in range(count)]


def _deal(settings: Settings, count: int, random: np.random.Generator) -> list[str]:
    """Return a group for each of so many devices: counts exactly, and shares within one."""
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
            warn(f"The group '{name}' has so small a share that a run has no device in it.")
        names += [name] * (bound - len(names))
    return [names[i] for i in random.permutation(count)]
