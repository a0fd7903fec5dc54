"""Deliveries by bundles on real files."""

import pytest

import caching_cli as api
from caching_cli.model import routes
from tests.support import check_delivery, make_files

pytestmark = pytest.mark.filterwarnings("ignore:padding makes")


def test_bundles_with_too_many_pieces_give_way_to_levels(folder, monkeypatch):
    paths = make_files(folder, 600, 600, 600)
    api.place(paths, "store", users=4, allocation=[2, 1, 1])
    monkeypatch.setattr(routes, "_MAX_PIECES", 3)
    with pytest.warns(api.CachingWarning, match="by level, at a rate of 1.75 in place of 1.25"):
        check_delivery("store", paths, [1, 1, 2, 3])
