import math
from collections.abc import Iterator

import attrs

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Contact, Device, Miss, Settings, Source, Strategy, Wait
from d2dsim.plugins.notices import warn


@attrs.define
class Patient(Strategy):
    """Wait for a holder until `devices.deadline`, and only then turn to the base station.

    The device looks again whenever it meets another, or under announced discovery when that one's
    greeting is due. A prefetch has no deadline, and does not wait.
    """

    asks_one_station = True

    pause: float | None = param(
        None,
        unit="s",
        above=0,
        help="Also look again this often, as a neighbour may get the unit, or announce it late.",
    )

    _waiting: dict[Miss, None] | None = attrs.field(init=False, default=None, eq=False, repr=False)

    def check(self, scenario: Scenario) -> None:
        if isinstance(network := scenario.network, Settings):
            if (deadline := network.devices.deadline) is None:
                raise InputError("would wait for ever", hint="Give `devices.deadline`.")
            scenario.limits.enforce("events", deadline / (self.pause or math.inf), "pause")
            announced = network.devices.discovery == "announced"
            if announced and network.channel.control.rate and not self.pause:
                warn("Under channel.control.rate `patient` looks too early. Give it a `pause`.")

    def sources(self, miss: Miss) -> Iterator[Source]:
        yield from miss.holders
        if miss.prefetch or not isinstance(miss.node, Device):
            yield from miss.stations[:1]
            return
        if self._waiting is None:
            self._waiting = {}
            miss.node.subscribe(Contact, self._on_contact)
        self._waiting[miss] = None
        if _lag(miss):  # A greeting may be on its way already.
            _look_again(miss)
        try:
            while True:  # The deadline ends it.
                yield Wait(self.pause or math.inf)
                yield from miss.holders
        finally:
            del self._waiting[miss]

    def _on_contact(self, contact: Contact) -> None:
        for miss in list(self._waiting or ()) if contact.met else ():
            _look_again(miss)


def _lag(miss: Miss) -> float | None:
    """Return how long a greeting can take, or None if discovery needs none."""
    settings = miss.network.settings
    control = settings.channel.control
    return control.delay + control.jitter if settings.devices.discovery == "announced" else None


def _look_again(miss: Miss) -> None:
    if (lag := _lag(miss)) is None:
        miss.resume()
    else:
        clock = miss.node.simulation
        clock.set_timer(lag, clock.defer_to_last, miss.resume)


@hookimpl
def d2dsim_strategies() -> dict[str, type[Strategy]]:
    return {"patient": Patient}
