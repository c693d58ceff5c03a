from app.domain.places import Place
from app.travel.leg_cache import LegCache

HOME = Place(0, 0)
PLACES = [Place(1, number) for number in range(100)]


def test_the_latest_legs_are_kept_and_the_oldest_forgotten():
    cache = LegCache(10)
    for number, place in enumerate(PLACES):
        cache.put(HOME, {place: number})
    kept = set(cache.get(HOME, PLACES).values())
    assert set(range(90, 100)) <= kept <= set(range(80, 100))


def test_a_leg_in_use_is_never_forgotten():
    cache = LegCache(10)
    cache.put(PLACES[0], {HOME: 7})
    for place in PLACES:
        cache.put(HOME, {place: 1})
        assert cache.get(PLACES[0], [HOME]) == {HOME: 7}
