import itertools
from collections.abc import Iterator

import attrs

from d2dsim import InputError, Outcome, hookimpl, param
from d2dsim.modules import Delivery, Step, Viewer, Viewing, Wait


@attrs.define
class Played(Outcome):
    """What the user of a `player` saw of one viewing."""

    measured: bool
    startup: float | None = None
    """From the request until the first chunk played, if it ever did."""
    stalls: int = 0
    stalled: float = 0.0
    """The seconds spent in those stalls. The last may end with the viewing or the run."""
    watched: float = 0.0
    """The seconds of video that were ready to play."""
    quality: list[float] = attrs.Factory(list)
    """For each of those chunks, the share of its wanted layers that could be decoded."""


@attrs.define
class Player(Viewer):
    """Fetch at the pace of playback, and skip enhancement layers when the buffer runs low.

    Playback starts when the first chunk is there, and stalls when the next one is late. It
    reports `playback.*`. `latency.*` then mostly measures the length of the videos.

    The first chunk comes in every layer. During a stall only the base does, even with a `low` of 0.
    A chunk is fetched once there is room for it, so a `buffer` of one chunk stalls before each.
    After an enhancement layer fails, it does not ask for the higher ones of that chunk. Under
    `on_failure: abort` that chunk is not played, though the viewing may have every base unit and so
    be complete. A file of coded segments starts to play when all of them are there.
    """

    chunk_length: float = param(10.0, unit="s", above=0, help="How long a chunk plays.")
    buffer: float = param(30.0, unit="s", above=0, help="The most video that it holds ahead.")
    low: float = param(5.0, unit="s", minimum=0, help="With less ahead, it fetches only the base.")

    def __attrs_post_init__(self) -> None:
        if self.buffer < self.chunk_length:
            raise InputError("is shorter than a chunk", key="buffer", hint="Lengthen it.")

    def play(self, viewing: Viewing) -> Iterator[Step]:
        played, runs_dry = Played(viewing.measured), None
        coded = self.simulation.network.catalog.coded
        try:
            for _, layers in itertools.groupby(viewing.units, lambda unit: coded or unit.chunk):
                if runs_dry and (wait := runs_dry + self.chunk_length - self.buffer - self.now) > 0:
                    yield Wait(wait)
                units, decoded = list(layers), 0
                for unit in units:
                    if unit.layer and runs_dry and runs_dry - self.now < self.low:
                        break
                    yield unit
                    if not isinstance(viewing.outcomes[-1], Delivery):
                        break  # A layer is of no use without those below it.
                    decoded += 1
                if runs_dry is None:
                    played.startup = self.now - viewing.began
                self._note_stall(played, runs_dry)
                length = self.chunk_length * (len(units) if coded else 1)
                runs_dry = max(runs_dry or 0.0, self.now) + length
                played.watched += length
                played.quality.append(decoded / len(units))
        except GeneratorExit:  # A unit has failed, or the run is over, with a chunk still to come.
            self._note_stall(played, runs_dry)
            raise
        finally:
            self.emit(played)

    def _note_stall(self, played: Played, runs_dry: float | None) -> None:
        if runs_dry is not None and self.now > runs_dry:
            played.stalls += 1
            played.stalled += self.now - runs_dry


@hookimpl
def d2dsim_viewers() -> dict[str, type[Viewer]]:
    return {"player": Player}
