"""What the topologies share whose devices the user gives."""

import attrs
import numpy as np

from d2dsim.modules import Layout, Region, Topology
from d2dsim.plugins.topologies.coordinates import Located, square_around


@attrs.define(slots=False)
class Given(Located, Topology):
    """The same devices in every run, in the smallest square about the origin that holds them."""

    def given(self) -> Layout:
        """Return the devices."""
        raise NotImplementedError

    def region(self) -> Region:
        return square_around(self.given().positions)

    def expected_devices(self) -> float:
        return len(self.given().positions)

    def expected_neighbours(self, reach: float) -> float:
        from scipy.spatial import KDTree

        layout = self.given()
        if layout.edges is not None:
            return 2 * len(layout.edges) / max(1, len(layout.positions))
        tree = KDTree(layout.positions)
        return (int(tree.count_neighbors(tree, reach)) - tree.n) / max(1, tree.n)

    def layout(self, random: np.random.Generator) -> Layout:
        return self.given()
