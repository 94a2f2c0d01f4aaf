"""The parameter that the built-in mobility models share."""

import itertools
from collections.abc import Iterator

import attrs

from d2dsim import param
from d2dsim.modules import Mobility


# No slots, or a subclass without them would be pickled with only `interval`.
@attrs.define(slots=False)
class Stepped(Mobility):
    """A model that the network follows at a fixed interval. Between updates nothing moves."""

    interval: float = param(
        1.0, unit="s", minimum=1e-3, recurs=True, help="Between updates of the network."
    )

    def update_times(self) -> Iterator[float]:
        """Yield 0 and every later time of an update."""
        # Rounded, so that three steps of 0.1 s meet what happens at 0.3 s.
        return (round(step * self.interval, 9) for step in itertools.count())
