"""What the topologies share whose devices the user gives."""

import attrs
import numpy as np

from d2dsim import InputError
from d2dsim.modules import Frame, Layout, Region, Topology
from d2dsim.plugins.topologies.coordinates import Located, square_around


@attrs.define(slots=False)
class Given(Located, Topology):
    """The same devices in every run, in the smallest square about the origin that holds them."""

    def given(self) -> Layout:
        """Return the devices."""
        raise NotImplementedError

    def frame(self) -> Frame | None:
        return self.given().frame

    def within(self, frame: Frame | None) -> Topology:
        own = self.frame()
        if self.origin is not None or own is None or (frame is None and own.degrees):
            return self
        if frame and frame.degrees != own.degrees:
            units = ["metres", "degrees"]
            raise InputError(
                f"is in {units[own.degrees]}, and the devices are in {units[frame.degrees]}",
                hint="Convert one, or give each the `origin` that is the same place.",
            )
        return self._about(frame or Frame((0.0, 0.0), degrees=False))

    def _about(self, frame: Frame) -> Topology:
        return attrs.evolve(self, origin=frame.origin)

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
