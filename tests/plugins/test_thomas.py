"""The Thomas cluster process against its closed forms."""

import math

import numpy as np
import pytest
from scipy.spatial import KDTree

from d2dsim import InputError
from d2dsim.plugins.topologies.thomas import Thomas
from support import run


def layouts(topology, count):
    random = np.random.default_rng(1)
    return [topology.layout(random).positions for _ in range(count)]


@pytest.mark.parametrize("reach", [10, 40, 120])
def test_the_mean_degree_is_density_times_ripleys_k(reach):
    topology = Thomas(side=1000, density=1e-3, cluster_size=10, spread=20)
    trees = [KDTree(positions % 1000, boxsize=1000) for positions in layouts(topology, 100)]
    pairs = sum(tree.count_neighbors(tree, reach) - tree.n for tree in trees)

    k = math.pi * reach**2 + (1 - math.exp(-(reach**2) / (4 * 20**2))) / 1e-4
    assert pairs / sum(tree.n for tree in trees) == pytest.approx(1e-3 * k, rel=0.03)
    assert topology.expected_neighbours(reach) == pytest.approx(1e-3 * k)


@pytest.mark.parametrize(
    ("area", "norm"), [({"radius": 100}, 2), ({"side": 200, "wrap": False}, np.inf)]
)
def test_the_density_does_not_fall_towards_a_border(area, norm):
    topology = Thomas(**area, density=5e-3, cluster_size=5, spread=40)
    distances = np.linalg.norm(np.concatenate(layouts(topology, 600)), norm, axis=1)

    assert distances.max() <= 100
    rings = np.histogram((distances / 100) ** 2, 5, (0, 1))[0]
    assert rings == pytest.approx(600 * topology.expected_devices() / 5, rel=0.04)


def test_the_limit_on_edges_counts_those_within_clusters():
    crowds = {"type": "thomas", "side": "100 km", "density": "1e-5 /m^2", "cluster_size": 5000}
    with pytest.raises(InputError, match="edges, and the limit is"):
        run({"topology": crowds})
    with pytest.raises(InputError, match=r"topology\.spread: .* wider than the area"):
        run({"topology": {"type": "thomas", "spread": "25 km"}})
