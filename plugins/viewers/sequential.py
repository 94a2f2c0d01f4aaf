from collections.abc import Iterable

import attrs

from d2dsim import hookimpl
from d2dsim.modules import Step, Viewer, Viewing


@attrs.define
class Sequential(Viewer):
    """Fetch one unit after another, chunk by chunk and base first, as fast as they come.

    It goes on to the layers above one that has failed, and `goodput` counts their bits, though a
    decoder could not use them. `player` skips them.
    """

    def play(self, viewing: Viewing) -> Iterable[Step]:
        return viewing.units


@hookimpl
def d2dsim_viewers() -> dict[str, type[Viewer]]:
    return {"sequential": Sequential}
