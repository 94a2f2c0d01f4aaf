import attrs
import numpy as np

from d2dsim import hookimpl, param
from d2dsim.modules import Catalog, CatalogType, Library
from d2dsim.plugins.catalogs.ranked import Ranked, size_factors


@attrs.define
class FlatFiles(Ranked):
    """Whole files: each content is one unit, as in most of the caching literature."""

    size: int = param(
        1_000_000, unit="bit", minimum=1, help="The mean size. A log with sizes brings its own."
    )
    size_variation: float = param(
        0.0, minimum=0, maximum=10, help="The coefficient of variation of log-normal sizes."
    )

    def build(self, random: np.random.Generator, library: Library | None) -> Catalog:
        probabilities = self.probabilities(library)
        if library and library.sizes is not None:
            return Catalog(probabilities, library.sizes[:, np.newaxis])
        sizes = self.size * size_factors(random, len(probabilities), self.size_variation)
        return Catalog(probabilities, np.maximum(sizes, 1)[:, np.newaxis])


@hookimpl
def d2dsim_catalogs() -> dict[str, type[CatalogType]]:
    return {"flat_files": FlatFiles}
