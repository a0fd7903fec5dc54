"""Deliveries by bundles on real files."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import caching_cli as api
from caching_cli.model import routes
from caching_cli.model.placement import Placement
from caching_cli.model.system import IDLE
from tests.coding.harness import round_trip
from tests.support import check_delivery, make_files, plan_delivery

pytestmark = pytest.mark.filterwarnings("ignore:padding makes")


@settings(max_examples=25)
@given(st.permutations([0, 1, 2, IDLE, IDLE, 0, 1]), st.integers(5, 7))
def test_idle_users_are_thinned_away(demand, users):
    demand, size = tuple(demand[:users]), 50_400
    placement = Placement.from_allocation(users, [3, "3/2", 1])
    delivery = plan_delivery(api.System(users, [1, 1, 1]), placement, "aligned", demand)
    asking = [user for user in range(users) if demand[user] != IDLE]
    assert (delivery.code == "bundles") == (len(delivery.files) == 3)
    length = round_trip(placement, [size] * 3, delivery, asking)
    assert length == pytest.approx(delivery.rate * size, rel=0.003)


def test_bundles_with_too_many_pieces_give_way_to_levels(folder, monkeypatch):
    paths = make_files(folder, 600, 600, 600)
    api.place(paths, "store", users=4, allocation=[2, 1, 1])
    monkeypatch.setattr(routes, "_MAX_PIECES", 3)
    with pytest.warns(api.CachingWarning, match="by level, at a rate of 1.75 in place of 1.25"):
        check_delivery("store", paths, [1, 1, 2, 3])
