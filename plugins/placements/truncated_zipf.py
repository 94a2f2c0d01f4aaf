"""Placement by a truncated Zipf distribution, and the baselines that are special cases of it."""

import functools
from typing import Literal

import attrs
import numpy as np

from d2dsim import InputError, hookimpl, param
from d2dsim.modules import Placement, PlacementPlan, PlacementSite
from d2dsim.plugins.placements.ranking import Proactive, Ranking
from d2dsim.plugins.theory import genetic_search, presence, two_step_search, zipf
from d2dsim.plugins.theory.arguments import Floats, check_truncation
from d2dsim.plugins.theory.sampling import Draw, slot_sampler
from d2dsim.plugins.theory.searches import Choice

# Exact correlated probabilities take some seconds at this truncation x slots. Beyond it a run
# goes without them, and so without theory.
_AFFORDABLE = 2_000_000


@attrs.define
class _Drawn(Proactive):
    draw: Draw = param(
        "correlated", help="Whether slots are drawn with replacement (independent) or without."
    )


@attrs.define
class TruncatedZipf(_Drawn):
    """Draw each slot from a Zipf distribution over the `truncation` most popular contents.

    Two numbers come close to the joint optimum of all probabilities. One that is left out is
    chosen by `search` for the highest edge hit ratio. A run reports both, as
    `placement.truncation` and `placement.exponent`.

    The truncation runs from the number of slots to the number of contents, and the exponent from 0
    to 5.11 in steps of 0.01. A worker searches once for all replications of a point. From 16 slots
    on, both searches rank correlated candidates by Che's approximation, which is much cheaper, but
    the reported theory is always exact.

    A truncation below the number of slots is an error. It comes before any run, unless a request
    log or random sizes decide the catalog.
    """

    truncation: int | None = param(None, minimum=1, help="How many ranks may be cached.")
    exponent: float | None = param(None, minimum=0, maximum=20, help="The skew; 0 is uniform.")
    search: Literal["ga", "tss"] | None = param(
        None, help="The genetic algorithm, or two-step search, which is used if none is named."
    )
    seed: int = param(
        1, minimum=0, help="Of the genetic algorithm, whose choice all replications share."
    )

    def __attrs_post_init__(self) -> None:
        if self.search and self.truncation is not None and self.exponent is not None:
            hint = "Set `search` to null, or leave out what it should choose."
            raise InputError("`truncation` and `exponent` are both given", key="search", hint=hint)

    def check_ranking(self, ranking: Ranking) -> None:
        if self.truncation is not None:
            check_truncation(self.truncation, ranking.slots, len(ranking))

    def plan_ranked(self, ranking: Ranking, site: PlacementSite) -> PlacementPlan:
        if self.truncation is None or self.exponent is None:
            choice = _search(
                ranking.popularity.tobytes(),
                ranking.slots,
                site.mean_neighbours,
                self.draw,
                self.truncation,
                self.exponent,
                self.seed if self.search == "ga" else None,
            )
        else:
            choice = Choice(self.truncation, self.exponent)
        weights = zipf(len(ranking), choice.exponent, choice.truncation)
        sample = slot_sampler(weights, ranking.slots, self.draw)
        costly = self.draw == "correlated" and choice.exponent > 0
        held = None
        if ranking.whole_files and not (costly and choice.truncation * ranking.slots > _AFFORDABLE):
            held = ranking.by_content(_presence(len(ranking), choice, ranking.slots, self.draw))
        return PlacementPlan(lambda random: ranking.fill(sample(random)), choice._asdict(), held)


@attrs.define
class Uniform(_Drawn):
    """Give every content the same chance of a slot.

    The most diverse placement. It ignores demand, and is good only when that is nearly flat.
    """

    def plan_ranked(self, ranking: Ranking, site: PlacementSite) -> PlacementPlan:
        case = TruncatedZipf(draw=self.draw, truncation=len(ranking), exponent=0.0)
        return case.plan_ranked(ranking, site)


@attrs.define
class TruncatedUniform(_Drawn):
    """Draw uniformly from the most popular contents, as many as give the highest edge hit ratio."""

    def plan_ranked(self, ranking: Ranking, site: PlacementSite) -> PlacementPlan:
        return TruncatedZipf(draw=self.draw, exponent=0.0).plan_ranked(ranking, site)


@attrs.define
class RandomZipf(_Drawn):
    """Draw from all contents, by the Zipf distribution that gives the highest edge hit ratio."""

    def plan_ranked(self, ranking: Ranking, site: PlacementSite) -> PlacementPlan:
        return TruncatedZipf(draw=self.draw, truncation=len(ranking)).plan_ranked(ranking, site)


# Both results depend on their arguments alone, so a worker's replications share them.


@functools.lru_cache(maxsize=8)
def _search(
    popularity: bytes,
    slots: int,
    neighbours: float,
    draw: Draw,
    truncation: int | None,
    exponent: float | None,
    seed: int | None,
) -> Choice:
    problem = (np.frombuffer(popularity), slots, neighbours, draw)
    if seed is None:
        return two_step_search(*problem, truncation=truncation, exponent=exponent)
    return genetic_search(*problem, truncation=truncation, exponent=exponent, seed=seed)


@functools.lru_cache(maxsize=8)
def _presence(contents: int, choice: Choice, slots: int, draw: Draw) -> Floats:
    return presence(zipf(contents, choice.exponent, choice.truncation), slots, draw)


@hookimpl
def d2dsim_placements() -> dict[str, type[Placement]]:
    return {
        "truncated_zipf": TruncatedZipf,
        "uniform": Uniform,
        "truncated_uniform": TruncatedUniform,
        "random_zipf": RandomZipf,
    }
