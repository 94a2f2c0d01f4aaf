import attrs
import numpy as np

from d2dsim import hookimpl, param
from d2dsim.modules import Catalog, CatalogType, Library
from d2dsim.plugins.catalogs.ranked import Sized


@attrs.define
class FlatFiles(Sized):
    """Whole files: each content is one unit, as in most of the caching literature."""

    size: int = param(
        1_000_000, unit="bit", minimum=1, help="The mean size. A log with sizes brings its own."
    )

    def build(self, random: np.random.Generator, library: Library | None) -> Catalog:
        probabilities = self.probabilities(library)
        if library and library.sizes is not None:
            return Catalog(probabilities, library.sizes[:, np.newaxis])
        sizes = self.size * self.size_factors(random, len(probabilities))
        return Catalog(probabilities, np.maximum(sizes, 1)[:, np.newaxis])


@hookimpl
def d2dsim_catalogs() -> dict[str, type[CatalogType]]:
    return {"flat_files": FlatFiles}
