"""A station that keeps only the best version of each video, and makes the small one from it."""

import numpy as np

from d2dsim import hookimpl
from d2dsim.modules import Catalog, CatalogType, Responder


class TwoVersions(CatalogType):
    """Content 2v is video v at 8 Mbit, and content 2v + 1 is the same video at 4 Mbit."""

    def build(self, random, library):
        popularity = np.repeat(np.arange(1, 51) ** -0.8, 2)
        return Catalog(popularity, sizes=[[8e6], [4e6]] * 50)


class Transcoder(Responder):
    def on_request(self, miss):
        best = miss.network.catalog.unit(miss.unit.content // 2 * 2)
        if miss.unit is best:
            self.serve([miss])
        else:
            self.node.spend(0.05, "transcoding")
            self.set_timer(0.02, lambda: self.serve([miss], using=best))


@hookimpl
def d2dsim_catalogs():
    return {"two_versions": TwoVersions}


@hookimpl
def d2dsim_responders():
    return {"transcoder": Transcoder}
