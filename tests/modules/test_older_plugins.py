"""A plugin may be older than a name that its base class has now, and use it for its own ends."""

import attrs
import pytest

import d2dsim
from d2dsim import Network, param
from d2dsim.modules import Delivery, Placement, PlacementPlan, UnitRequest
from d2dsim.plugins.channels.ideal import Ideal
from support import line_of_devices, metrics


@pytest.mark.parametrize(("own", "hits"), [(True, 0), (False, 1)])
def test_a_channels_own_overhear_is_not_the_networks(own, hits):
    @attrs.define
    class Older(Ideal):
        overhear: bool = param(False, help="Something else.")

    scenario = line_of_devices([[0], [], []], [[1, 1, 0], [9, 2, 0]], spacing=5)
    channel = {"type": Older if own else "ideal", "overhear": True}
    assert metrics(scenario | {"channel": channel})["served.local"] == hits


def test_a_relay_works_on_a_channel_with_an_access_of_its_own():
    @attrs.define
    class Older(Ideal):
        access: str = param("tdma", help="Something else.")

    scenario = line_of_devices([[0], [], []], [[1, 2, 0]], devices={"strategy": "two_hop"})
    assert metrics(scenario | {"channel": {"type": Older, "range": "60 m"}})["served.d2d"] == 1


def test_a_network_may_have_keys_with_everyday_names():
    @attrs.define
    class Keyed(Network):
        groups: int = param(3, help="A count.")
        copies: int = param(3, help="A count.")
        signals: int = param(3, help="A count.")

    assert d2dsim.start({"network": Keyed, "groups": 4}).scenario.network.groups == 4


def test_a_placement_that_calls_itself_joint_still_plans_for_each_group():
    sizes = []

    @attrs.define
    class Older(Placement):
        joint: bool = param(True, help="Something else.")

        def plan(self, site):
            sizes.append(len(site.nodes))
            return PlacementPlan(lambda random: ())

    changes = {"devices.cache.placement": Older, "devices.groups.few": {"count": 1}}
    d2dsim.start(line_of_devices([[]] * 3, [], base_station={}, source={}), set=changes)
    assert sorted(sizes) == [1, 2]


def test_a_subclass_of_a_message_keeps_the_places_of_its_arguments():
    @attrs.define
    class Tagged(UnitRequest):
        tag: int = 0

    assert Tagged(0, 0, 0, None, (), 5).tag == 5
    assert Delivery(None, "d2d", 1, 0, 0, ended=1) == Delivery(None, "d2d", 1, 0, 0)


@pytest.mark.parametrize("key", ["variables", "where", "sample", "events", "record"])
def test_a_network_keeps_a_key_that_scenarios_have_gained(key):
    fields = {"__annotations__": {key: int}, key: param(1, help="A count.")}
    older = attrs.define(type("Older", (Network,), fields))
    assert getattr(d2dsim.start({"network": older, key: 4}).scenario.network, key) == 4
