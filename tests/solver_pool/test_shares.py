import pytest

from app.domain.places import Place
from app.domain.plans import ClusterProblem
from app.domain.trips import Cluster, Trip
from app.solver_pool import shares
from app.solver_pool.shares import Shares

HOME = Place(50, 8)


def cluster(trips):
    return ClusterProblem(Cluster("c", ("h",), HOME), (Trip("t", "h", HOME, HOME, 0, 1),) * trips)


def test_one_large_cluster_gets_every_core_and_each_of_many_gets_one():
    large, small = cluster(3000), cluster(10)
    assert Shares([large, small], 8, None).threads([large]) == 8
    assert Shares([large, small], 8, None).threads([small]) == 1
    assert Shares([large] * 20, 8, None).threads([large]) == 1


def test_time_is_shared_and_what_is_left_over_goes_to_later_clusters(monkeypatch):
    now, one = [100.0], [cluster(50)]
    monkeypatch.setattr(shares.time, "monotonic", lambda: now[0])
    assert Shares(one, 2, None).seconds(one, [], []) is None
    split = Shares(one * 4, 2, 20)
    assert split.seconds(one, one * 3, []) == pytest.approx(10)
    assert split.seconds(one, one * 2, [110]) == pytest.approx(10)
    now[0] = 102
    assert split.seconds(one, one, [110]) == pytest.approx(14)
    now[0] = 130
    assert split.seconds(one, [], []) == 0
