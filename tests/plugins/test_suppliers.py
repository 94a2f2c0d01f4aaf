"""The `suppliers` protocol and what `marginal` makes of it, on devices in a row, 100 m apart."""

import pytest

import d2dsim
from d2dsim import InputError
from d2dsim.plugins.policies.marginal_worth import Valuation
from d2dsim.plugins.signaling.suppliers import SEVERAL, SupplierState
from support import SMALL, line_of_devices

SUPPLIERS = {"type": "suppliers", "interval": "10 s"}


def row(caches, script=(), signaling=SUPPLIERS):
    sections = {"devices": {"signaling": signaling}, "base_station": {}, "source": {}}
    return d2dsim.start(line_of_devices(caches, script, spacing=100, policy="marginal", **sections))


def test_a_device_tells_of_holders_that_its_neighbour_cannot_hear():
    live = row([[1, 2], [3], [2, 4], [5]])
    live.run_until(10)

    state = live.network.devices[0].cache.view.neighbours.state(1)
    assert state.suppliers == {1: 0, 2: SEVERAL, 3: 1, 4: 2}
    assert state.entries == 1 + 4


def test_nothing_more_is_sent_while_nothing_changes():
    assert row([[1], [2], [3]]).finish()["signaling.broadcasts"] == 2 * 3


@pytest.mark.parametrize(("far", "dependants"), [([], 2), ([1], 1)])
def test_marginal_counts_those_that_depend_on_its_copy(far, dependants):
    live = row([[1], [], far])
    live.run_until(10)

    view = live.network.devices[0].cache.view
    (unit,) = view
    # For 1 Mbit: 0.08 mJ locally, 96 mJ over D2D and 6 J from the station.
    joules = (0.096 - 0.00008) + (6 - 0.096) * dependants
    assert Valuation(view, 1).worths(view) == {unit: pytest.approx(unit.popularity * joules)}


def test_a_device_on_the_move_announces_only_its_units():
    def surveys(speed):
        walk = {"type": "random_waypoint", "speed": speed}
        devices = {"signaling": {"type": "suppliers", "interval": "25 s"}}
        live = d2dsim.start(SMALL | {"mobility": walk, "devices": devices})
        live.run_until(50)
        tables = [device.cache.view.neighbours for device in live.network.devices]
        return sum(isinstance(t.state(n), SupplierState) for t in tables for n in t)

    assert surveys("10 m/s") < surveys("1 mm/s") / 10


def test_deltas_are_refused():
    with pytest.raises(InputError, match="sent whole"):
        row([[1]], signaling=SUPPLIERS | {"deltas": True})
