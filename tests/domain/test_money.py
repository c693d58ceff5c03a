from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.money import Tariff, split

amounts = st.integers(-(10**20), 10**20)
weightings = st.dictionaries(st.text(max_size=2), st.integers(0, 10**6), max_size=8).filter(
    lambda weights: any(weights.values())
)


def test_a_price_is_base_plus_time_plus_distance():
    assert Tariff(200, 600, 30).price(duration_s=1800, distance_m=12_500) == 200 + 300 + 375


def test_a_price_is_rounded_once_and_half_up():
    assert Tariff(0, 1, 1).price(duration_s=1440, distance_m=400) == 1
    assert [Tariff(0, 1, 0).price(seconds, 0) for seconds in (1799, 1800, 9000)] == [0, 1, 3]


def test_a_price_too_large_for_a_float_is_exact():
    assert Tariff(0, 2**60 + 1, 1).price(3600, 1000.0) == 2**60 + 2


def test_spare_units_go_to_the_largest_remainders_and_then_by_name():
    assert split(10, {"a": 4, "b": 2, "c": 1}) == {"a": 6, "b": 3, "c": 1}
    assert split(100, {"c": 1, "b": 1, "a": 1}) == {"a": 34, "b": 33, "c": 33}


def test_with_no_weight_at_all_the_shares_are_equal():
    assert split(5, {"a": 0, "b": 0}) == {"a": 3, "b": 2}


@settings(derandomize=True, deadline=None)
@given(amounts, weightings)
def test_shares_add_up_exactly_and_each_is_within_a_unit_of_fair(amount, weights):
    shares = split(amount, weights)
    assert sum(shares.values()) == amount
    for name, weight in weights.items():
        assert abs(shares[name] - Fraction(amount * weight, sum(weights.values()))) < 1


@settings(derandomize=True, deadline=None)
@given(amounts, weightings)
def test_a_refund_undoes_each_share(amount, weights):
    refunds = split(-amount, dict(reversed(weights.items())))
    assert refunds == {name: -share for name, share in split(amount, weights).items()}


@pytest.mark.parametrize(("weights", "told"), [({}, "nobody"), ({"a": 2, "b": -1}, "negative")])
def test_money_is_never_lost_to_bad_weights(weights, told):
    with pytest.raises(ValueError, match=told):
        split(1, weights)
