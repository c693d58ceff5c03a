"""What a client can know of a scheme from its answers and its event feed, and must find true.

Nothing here comes from the service but the drive times, which are an input.
"""

import math

from tests.system.register import Register
from tests.system.roads import Fleet, place, when

LIVE = ("held", "confirmed")
# What an event tells of a rental. All else changes only when its renter asks.
TOLD = ("status", "vehicle_id", "start", "end", "at_risk")
ASKED = ("origin", "destination", "duration_s", "earliest_departure", "latest_arrival")
ASKED += ("passengers", "flexible", "price_minor")

# Events that need a cause, and the operations that may be one.
_UPSETS = {"pickup", "return", "delay", "overdue", "withdraw", "restore", "report"}
_PLANS = {"plan", "own change"}
_CAUSES = {
    "rental.held": {"book", "withdraw"},
    "rental.confirmed": {"book", "confirm"},
    "rental.adjusted": {"adjust"},
    "waiting.offered": {"book"},
    "rental.amended": {"amend"},
    "rental.cancelled": {"cancel"},
    "rental.picked_up": {"pickup", "return", "report"},
    "rental.returned": {"return", "report"},
    "rental.late": {"delay", "overdue", "report"},
    "rental.interrupted": {"withdraw"},
    "rental.delayed": {"report", "withdraw"},
    "trip.delayed": {"report", "withdraw"},
    "vehicle.broken_down": {"withdraw"},
    "rental.displaced": _PLANS | {"register"},
    "rental.at_risk": _UPSETS | {"register"},
    "trip.at_risk": _UPSETS | _PLANS | {"register", "free"},
    "trip.unplanned": _PLANS | {"free"},
    "cluster.planned": _PLANS | {"free"},
    "vehicle.registered": {"register"},
    "vehicle.changed": {"register"},
    "vehicle.sold": {"register"},
}


class Model:
    """What the service must show, going by its answers and its event feed."""

    def __init__(self, travel, settings):
        self.travel, self.settings = travel, settings
        self.fleet = Fleet(travel, settings.boarding_s)
        self.register = Register()
        self.rentals = {}
        self.past_statements = {}
        self.versions = {}
        self.cursor = "0"
        self.schedule = {"clusters": [], "unplanned": []}
        self._answers = {}

    @property
    def vehicles(self):
        """The vehicles of the last schedule, by id."""
        return {it["id"]: it for each in self.schedule["clusters"] for it in each["vehicles"]}

    @property
    def running(self):
        """The vehicles that have not left their fleets, by id."""
        return {key: each for key, each in self.vehicles.items() if not each["retired"]}

    @property
    def is_stale(self):
        """Whether any cluster has changed since its plan."""
        return any(each["stale"] for each in self.schedule["clusters"])

    def cluster_of(self, vehicle_id):
        """Return the cluster that has a vehicle."""
        clusters = self.schedule["clusters"]
        return next(it for it in clusters if vehicle_id in (car["id"] for car in it["vehicles"]))

    def answered(self, rental, asked=None):
        """Check a rental in an answer against the request, and remember it."""
        for name, value in (asked or {}).items():
            assert name == "hold" or rental[name] == value, f"{name} is not as asked: {rental}"
        known = self.rentals.get(rental["id"])
        if known and not asked:
            assert _part(known, ASKED) == _part(rental, ASKED)
        self.rentals[rental["id"]] = {**rental, **_part(known or rental, TOLD)}
        self._answers[rental["id"]] = _part(rental, TOLD)

    def interrupted(self, rental, replacement):
        """Check a rental that its vehicle's withdrawal has ended, and the hold for the rest."""
        known = self.rentals[rental["id"]]
        assert known["picked_up_at"] and rental["status"] == "returned"
        assert rental["price_minor"] <= known["price_minor"]
        known["price_minor"] = rental["price_minor"]
        self.answered(rental)
        self.fleet.cars[rental["vehicle_id"]].is_out_with = None
        if replacement:
            self.answered(replacement, _part(rental, ("destination", "passengers", "needs")))

    def follow(self, events, causes, now):
        """Replays the feed, which must give a cause for every change."""
        for event in events:
            kind, data = event["type"], event["data"]
            assert int(event["id"]) > int(self.cursor)
            self.cursor = event["id"]
            assert kind not in _CAUSES or _CAUSES[kind] & causes, f"{causes} led to {event}"
            if kind.startswith("rental."):
                rental = self.rentals[data["rental_id"]]
                self._check_change(kind, rental, data, now)
                if kind == "rental.expired":
                    self.fleet.called_off(rental, now)
                rental.update(_part(data, TOLD))
        for rental_id, answer in self._answers.items():
            assert _part(self.rentals[rental_id], TOLD) == answer, "the feed disagrees"
        self._answers.clear()

    def _check_change(self, kind, rental, data, now):
        start = when(rental["start"])
        was_asked = rental["id"] in self._answers
        assert was_asked or rental["status"] in LIVE or data["status"] == rental["status"]
        if kind == "rental.expired":
            assert rental["status"] == "held" and when(rental["expires_at"]) <= now
        if kind in ("rental.moved", "rental.displaced") and not was_asked:
            may_be_late = rental["at_risk"] or self.fleet.cars[rental["vehicle_id"]].reported_at
            assert start >= now or may_be_late, f"{kind} while under way: {rental}"
            assert rental["picked_up_at"] is None
        if data["start"] != rental["start"] and not was_asked:
            assert kind == "rental.moved" and rental["flexible"], f"its time changed: {rental}"
            assert start > now + self.settings.notice_s, f"it slid without notice: {rental}"

    def compare(self, listed, schedule, events, causes, now):
        """The service's own account must be what the answers and the feed add up to."""
        assert {each["id"]: _part(each, TOLD + ASKED) for each in listed} == {
            key: _part(each, TOLD + ASKED) for key, each in self.rentals.items()
        }
        before, self.schedule = self._pickups(), schedule
        on_vehicles = {
            each["id"]: key for key, vehicle in self.vehicles.items() for each in vehicle["rentals"]
        }
        for rental in self.rentals.values():
            assert when(rental["earliest_departure"]) <= when(rental["start"])
            assert when(rental["end"]) <= when(rental["latest_arrival"])
            assert when(rental["end"]) - when(rental["start"]) == rental["duration_s"]
            assert rental["status"] != "held" or when(rental["expires_at"]) > now
            if rental["status"] not in LIVE:
                assert rental["id"] not in on_vehicles
            elif when(rental["end"]) > now:
                assert on_vehicles.get(rental["id"]) == rental["vehicle_id"], f"lost: {rental}"
        self._check_owners_were_told(before, events, causes, now)
        self.register.compare(schedule)
        for event in events:
            self._check_cause(event)
        self.fleet.adopt(schedule, now)

    def trips_served(self, since):
        """Return the trips that the schedule serves."""
        return {trip_id for trip_id, at in self._pickups() if when(at) >= since}

    def _pickups(self):
        return {
            (stop["trip_id"], stop["at"]): (key, stop["at_risk"])
            for key, vehicle in self.vehicles.items()
            for stop in vehicle["stops"]
            if stop["kind"] == "pickup"
        }

    def _check_cause(self, event):
        """The cause that an event gives must be true."""
        if not (cause := event["data"].get("cause")):
            return
        if not event["type"].endswith((".displaced", ".at_risk")):
            return
        key, vehicles = event["data"]["vehicle_id"], self.vehicles
        # A ride that no vehicle can take goes back to its own, whichever vehicle lost it.
        suspects = [key] if event["type"].startswith("rental.") else [*self.fleet.cars]
        facts = {"vehicle_withdrawn": "withdrawals", "owner_trip": "stops", "stand_in": "stops"}
        if cause in facts:
            assert any(vehicles.get(it, {}).get(facts[cause]) for it in suspects), event
        elif cause in ("vehicle_sold", "vehicle_moved", "vehicle_changed"):
            assert any(cause in self.register.history[it] for it in suspects), event
        elif cause == "vehicle_late":
            assert any(self.fleet.cars[it].reported_at for it in suspects), event
        elif cause == "vehicle_retired":
            assert any(it not in self.running for it in suspects), event
        assert cause != "settings_changed", event

    def _check_owners_were_told(self, before, events, causes, now):
        told = {each["data"]["trip_id"] for each in events if each["type"].startswith("trip.")}
        is_planned = any(each["type"] == "cluster.planned" for each in events)
        after = self._pickups()
        for (trip_id, at), was in before.items():
            current = after.get((trip_id, at))
            if when(at) >= now:
                is_called_off = current is None and causes & {"free", "own change"}
                is_known = trip_id in told or is_planned or is_called_off
                assert current == was or is_known, f"{trip_id} changed"
            elif current and not was[1]:
                # A stand-in that is still out with a renter never set off for it.
                car = self.fleet.cars[was[0]]
                was_missed = trip_id in told and (
                    car.reported_at or (current[1] and car.is_out_with)
                )
                assert current[0] == was[0] or was_missed, f"{trip_id} moved once under way"

    def earliest_plain_start(self, request, now):
        """In the free windows as they are shown, with no booking moved."""
        starts = [
            self._start_in(vehicle, window, request, now)
            for vehicle in self.vehicles.values()
            if request["passengers"] <= vehicle["seats"]
            and set(request["needs"]) <= set(vehicle["features"])
            for window in vehicle["free_windows"]
        ]
        return min(filter(None, starts), default=None)

    def _start_in(self, vehicle, window, request, now):
        arrival = self.travel.arrival
        origin, destination = place(window["origin"]), place(window["destination"])
        leaves, due = max(now, when(window["earliest_departure"])), when(window["latest_arrival"])
        delivered = arrival(origin, place(request["origin"]), leaves)
        start = max(delivered, when(request["earliest_departure"]))
        end = start + request["duration_s"]
        fits = (
            arrival(origin, destination, leaves) <= due
            and end <= when(request["latest_arrival"])
            and arrival(place(request["destination"]), destination, end) <= due
        )
        buffer_s = self.settings.owner_buffer_s
        is_for_owner = any(
            (stop["kind"], when(stop["at"]), stop["at_risk"]) == ("pickup", due + buffer_s, False)
            for stop in vehicle["stops"]
        )
        if is_for_owner:
            onward = place(request["destination"]), destination
            fits = fits and self._slow_arrival(*onward, end, buffer_s) <= due
        now += 40 if buffer_s and not is_for_owner else 0
        if now > when(window["earliest_departure"]):
            has_left = self._slow_arrival(origin, destination, now, buffer_s * is_for_owner) > due
            fits = fits and not has_left
        return start if fits else None

    def _slow_arrival(self, origin, destination, leaves, buffer_s):
        """When 19 drives in 20 are over, less a buffer that the window's end already allows."""
        drive_s = self.travel.drive_s(origin, destination)
        slow_s = math.ceil(drive_s * math.exp(1.645 * self.settings.traffic_sigma))
        return self.travel.traffic.arrival(leaves, max(drive_s, slow_s - buffer_s))


def _part(record, names):
    return {name: record[name] for name in names}
