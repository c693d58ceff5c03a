from app.domain.plans import Itinerary, Stop
from app.domain.preferred_times import Missed, count_missed
from tests.planning.tiny import trip


def missed(pickup, dropoff, **wish):
    asked = trip("t", 0, 1, 0, 9000, **wish)
    stops = Stop("t", "pickup", pickup, asked.origin), Stop("t", "dropoff", dropoff, asked.origin)
    return count_missed([Itinerary("v", stops)], [asked])


def test_a_departure_is_missed_by_over_five_minutes_either_way():
    found = [missed(at, 5000, preferred_departure=1000) for at in (699, 700, 1300, 1301)]
    assert found == [Missed(1, count, 0, 0) for count in (1, 0, 0, 1)]


def test_an_arrival_is_missed_only_by_coming_later():
    found = [missed(0, at, preferred_arrival=1000) for at in (100, 1300, 1301)]
    assert found == [Missed(0, 0, 1, count) for count in (0, 0, 1)]
