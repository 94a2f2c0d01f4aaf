from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import InputError, Scenario, hookimpl, param
from d2dsim.modules import Catalog, CatalogType, Library
from d2dsim.plugins.catalogs.frame_trace import FrameTrace
from d2dsim.plugins.catalogs.ranked import Sized
from d2dsim.plugins.notices import warn


@attrs.frozen
class Watched:
    """Which chunks a viewing wants."""

    type: Literal["weibull", "all"] = param(
        "weibull", help="The first ceil(W) chunks with W Weibull, or the whole video."
    )
    scale: float = param(1.0, above=0, help="Of the Weibull distribution, in chunks.")
    shape: float = param(0.6, above=0, maximum=50, help="Of the Weibull distribution.")
    one_chunk: bool = param(
        False,
        help="Want a single chunk instead: the j-th in proportion to the Weibull density at j or, "
        "with `all`, any alike.",
    )

    def reach(self, chunks: int) -> NDArray[np.float64]:
        """Return how likely a viewing is to want each chunk; with `one_chunk`, in any scale."""
        if self.type == "all":
            return np.ones(chunks)
        if not self.one_chunk:
            return np.exp(-((np.arange(chunks) / self.scale) ** self.shape))
        ratios = np.arange(1, chunks + 1) / self.scale
        # In logarithms, as every density may be too small for a float.
        logarithms = (self.shape - 1) * np.log(ratios) - ratios**self.shape
        return np.asarray(np.exp(logarithms - logarithms.max()))


@attrs.define
class LayeredVideo(Sized):
    """Videos in chunks and layers. Viewers often stop early, and may want only the base layer."""

    chunks: int = param(20, minimum=1, maximum=100_000, help="Chunks in each video.")
    layers: tuple[int, ...] = param(
        (16_000_000, 7_560_000), unit="bit", minimum=1, help="One chunk in each layer, base first."
    )
    frames: FrameTrace | None = param(
        None, help="A frame trace, whose B / (I + P) sizes one enhancement layer against the base."
    )
    enhancement_scale: float = param(
        1.0, above=0, maximum=1e6, help="Multiplies the size of every layer above the base."
    )
    watched: Watched = param()
    high_quality: float = param(
        1.0, minimum=0, maximum=1, help="The probability that a viewing wants every layer."
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not self.layers:
            raise InputError("needs a base layer", key="layers", hint="Write it like [16 Mbit].")
        if self.frames and len(self.layers) > 2:
            hint = "Give only the base layer, or remove `frames`."
            raise InputError("a frame trace makes two layers, not more", key="layers", hint=hint)
        if self.frames and not self.frames.statistics().enhancement_bits:
            hint = "For a video of one layer, remove `frames` and give one size in `layers`."
            raise InputError("has no B frames to make a layer of", key="frames", hint=hint)

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        scenario.limits.enforce("units", self.contents * self.chunks * len(self.layers))

    def build(self, random: np.random.Generator, library: Library | None) -> Catalog:
        if library and library.sizes is not None:
            warn("layered_video ignores the sizes in the request log; flat_files uses them.")
        probabilities = self.probabilities(library)
        chunk = self.frames.layers(self.layers[0], self.chunks) if self.frames else self.layers
        layers = np.array(chunk, dtype=float)
        layers[1:] *= self.enhancement_scale
        sizes = np.outer(self.size_factors(random, len(probabilities)), layers)
        return Catalog(
            probabilities,
            np.maximum(sizes, 1),
            self.chunks,
            self.watched.reach(self.chunks),
            self.high_quality,
            one_chunk=self.watched.one_chunk,
        )


@hookimpl
def d2dsim_catalogs() -> dict[str, type[CatalogType]]:
    return {"layered_video": LayeredVideo}
