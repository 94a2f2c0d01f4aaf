import attrs
import numpy as np

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Catalog, CatalogType, Library, Settings
from d2dsim.plugins.catalogs.ranked import Sized
from d2dsim.plugins.policies.static import Static

_MOST_SEGMENTS = 100_000


@attrs.define
class CodedSegments(Sized):
    """Files of unequal size in erasure-coded segments, of which any n distinct ones decode it.

    A viewing takes the device's own segments, then those of each neighbour, nearest first, then
    the rest from the source. No two devices hold the same segment, so their caches must be
    `static`, and a base station only relays.
    """

    coded = True

    segment_size: int = param(8_000_000, unit="bit", minimum=1, help="Of every segment.")
    segments: tuple[int, ...] = param(
        (9, 5, 7, 3, 6),
        minimum=1,
        maximum=_MOST_SEGMENTS,
        help="Of each file in turn, repeated as needed. A log with sizes brings its own.",
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not self.segments:
            raise InputError("needs a number", key="segments", hint="Write it like [9, 5, 7].")

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        settings = scenario.network
        if not isinstance(settings, Settings):
            return
        for name, profile in settings.devices.profiles().items():
            cache, group = profile.cache, settings.devices.groups.get(name)
            if cache.capacity >= self.segment_size and not isinstance(cache.policy, Static):
                section = f"devices.groups.{name}" if group and group.cache.policy else "devices"
                raise InputError(
                    "a device that caches what it receives would copy its neighbours' segments, "
                    "and coded segments must be distinct",
                    key=f"/{section}.cache.policy",
                    hint="Use the policy static.",
                )
        if not relays_only(settings, self.segment_size):
            raise InputError(
                "a base station relays coded segments, and cannot cache them",
                key="/base_station.cache.capacity",
                hint="Set it to 0 bit, in every tier.",
            )

    def build(self, random: np.random.Generator, library: Library | None) -> Catalog:
        probabilities = self.probabilities(library)
        if library and library.sizes is not None:
            segments = np.ceil(library.sizes / self.segment_size)
        else:
            factors = self.size_factors(random, len(probabilities))
            segments = (np.resize(self.segments, len(probabilities)) * factors).round()
        if (most := segments.max()) > _MOST_SEGMENTS:
            problem = f"a file has {most:,.0f} segments, and the limit is {_MOST_SEGMENTS:,}"
            raise InputError(problem, key="catalog", hint="Use fewer and larger segments.")
        return Catalog(probabilities, [self.segment_size], np.maximum(segments, 1), coded=True)


def relays_only(settings: Settings, size: int) -> bool:
    """Return whether no base station ever holds a unit of this size."""
    caches = (tier.cache for tier in settings.tiers().values())
    return all(
        c.capacity < size or (type(c.policy) is Static and c.placement.empty) for c in caches
    )


@hookimpl
def d2dsim_catalogs() -> dict[str, type[CatalogType]]:
    return {"coded_segments": CodedSegments}
