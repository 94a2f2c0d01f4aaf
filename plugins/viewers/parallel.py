import itertools
from collections.abc import Iterator

import attrs

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Settings, Step, Viewer, Viewing


@attrs.define
class Parallel(Viewer):
    """Fetch all layers of a chunk at once, and the next chunk when they have ended.

    On the radio each transfer needs a frequency of its own. An enhancement unit is fetched, and
    paid for, even if its base unit fails.
    """

    chunks: int = param(1, minimum=1, help="How many chunks to fetch at once.")

    def check(self, scenario: Scenario) -> None:
        if (
            isinstance(scenario.network, Settings)
            and scenario.network.catalog.coded
            and self.chunks > 1
        ):
            problem = "coded segments come one at a time, or a viewing could get one twice"
            raise InputError(problem, key="chunks", hint="Use the viewer sequential.")

    def play(self, viewing: Viewing) -> Iterator[Step]:
        for _, units in itertools.groupby(viewing.units, lambda unit: unit.chunk // self.chunks):
            yield list(units)


@hookimpl
def d2dsim_viewers() -> dict[str, type[Viewer]]:
    return {"parallel": Parallel}
