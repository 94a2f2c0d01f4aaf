"""The kind of catalog that most closed forms assume."""

import numpy as np

from d2dsim.modules import Catalog


def whole_files(catalog: Catalog) -> bool:
    """Return whether each content is one unit, and all are of one size."""
    return catalog.layers == len(catalog.reach) == 1 and not np.ptp(catalog.sizes)
