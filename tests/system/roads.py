"""Vehicles that drive what the schedule shows as time passes, and cannot undo a drive.

Whatever is then promised must be within reach of where each really is.
"""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from app.domain.places import Place, great_circle_m

# An overdue vehicle is expected this much later.
OVERDUE_S = 60
# For this long after a report, a vehicle may be serving flagged tasks late, off the schedule.
OFF_SCHEDULE_S = 3 * 3600


def when(iso):
    """Convert an ISO 8601 time to Unix seconds."""
    return int(datetime.fromisoformat(iso).timestamp())


def place(point):
    """Convert JSON to a place."""
    return Place(point["lat"], point["lon"])


class Leg(NamedTuple):
    """A ride, rental, withdrawal or empty drive."""

    start: int
    end: int
    kind: str
    name: str
    origin: Place
    destination: Place


@dataclass
class Car:
    """Where a vehicle really is, and what it is to drive."""

    place: Place
    free_at: int
    # The schedule's legs that end by this time are behind it.
    done_until: int = 0
    # The rental that has been picked up, and not yet returned.
    is_out_with: str | None = None
    due_back: int = 0
    # When it last reported, and whether it has driven a leg of the schedule well after that.
    reported_at: int = 0
    is_on_schedule: bool = True
    legs: list[Leg] = field(default_factory=list)

    def stand(self, where, until):
        """Leave the vehicle at this place, busy until this time."""
        self.place, self.free_at, self.done_until = where, until, until


class Fleet:
    """The simulated vehicles."""

    def __init__(self, travel, boarding_s):
        self._travel, self._boarding_s = travel, boarding_s
        self.cars = {}
        self._now = 0
        # Where each withdrawal ends: at the base that its vehicle had when it was made.
        self._due_back_at = {}

    def adopt(self, schedule, now):
        """Take a new schedule, and check that each vehicle can drive it."""
        self._now = now
        for car in self.cars.values():
            car.legs = []
            if car.due_back <= now:
                car.due_back = now + OVERDUE_S
        for cluster in schedule["clusters"]:
            base = place(cluster["base"])
            for vehicle in cluster["vehicles"]:
                car = self.cars.setdefault(vehicle["id"], Car(base, now))
                car.legs = sorted(self._legs(vehicle, base))
                self._check_never_booked_twice(vehicle["id"], car.legs)
                if car.is_on_schedule:
                    self._check_reach(vehicle["id"], car)
        self.drive_until(now)

    def drive_until(self, now):
        """Drive every leg that has begun by this time."""
        for car in self.cars.values():
            for leg in _ahead(car):
                has_begun = leg.start < now or (leg.kind == "withdrawal" and leg.start == now)
                if not has_begun or car.is_out_with:
                    break
                self._drive(car, leg)

    def is_idle(self, vehicle_id):
        """Return whether a vehicle is standing with nothing begun."""
        car = self.cars[vehicle_id]
        return car.free_at <= self._now and not car.is_out_with

    def reported(self, vehicle_id, now):
        """Note that a vehicle has reported, so its schedule may no longer say where it is."""
        self.cars[vehicle_id].reported_at, self.cars[vehicle_id].is_on_schedule = now, False

    def check_next_is_in_reach(self, vehicle_id, where, grace_s):
        """Check that a vehicle which is here now can keep its next promise, by some way."""
        legs = (leg for leg in self.cars[vehicle_id].legs if leg.kind != "empty")
        leg = next((each for each in legs if each.end > self._now), None)
        if leg and leg.kind != "withdrawal" and leg.start > self._now:
            # On roads where a detour is quicker, a position says too little of the time left.
            drive_s = self._travel.least_s_per_m * great_circle_m(where, leg.origin)
            assert self._now + drive_s <= leg.start + grace_s, f"{vehicle_id} is late for {leg}"

    def picked_up(self, rental):
        """Note that the rental's vehicle is out."""
        car = self.cars[rental["vehicle_id"]]
        if car.is_out_with != rental["id"]:
            car.is_out_with, car.due_back = rental["id"], when(rental["end"])

    def delayed(self, rental, until):
        """Note when the rental's vehicle is now due back."""
        self.cars[rental["vehicle_id"]].due_back = until

    def extended(self, was, rental):
        """Note that a running rental now ends later."""
        car, end = self.cars[rental["vehicle_id"]], when(rental["end"])
        if car.is_out_with == rental["id"]:
            car.due_back = max(car.due_back, end)
        if car.done_until == when(was["end"]):
            car.stand(car.place, end)

    def called_off(self, rental, now):
        """With no pick-up reported, its vehicle has only waited for the renter."""
        car = self.cars.get(rental["vehicle_id"])
        has_begun = not rental["at_risk"] and when(rental["start"]) < now
        if car and has_begun and now < when(rental["end"]) == car.done_until:
            car.stand(place(rental["origin"]), now)

    def returned(self, rental, now):
        """Note that the vehicle is back at the rental's destination."""
        car = self.cars[rental["vehicle_id"]]
        car.is_out_with = None
        car.stand(place(rental["destination"]), max(now, when(rental["start"])))

    def withdrawn_from(self, vehicle_id, now):
        """It is fetched from wherever it is."""
        car = self.cars[vehicle_id]
        car.done_until = min(car.done_until, now)

    def restored(self, vehicle_id, now):
        """Note that a vehicle is in service again."""
        car = self.cars[vehicle_id]
        car.free_at = car.done_until = min(car.done_until, now)

    def _drive(self, car, leg):
        if leg.kind != "empty":
            car.stand(leg.destination, leg.end)
            car.is_on_schedule |= leg.start > car.reported_at + OFF_SCHEDULE_S
        elif car.place != leg.destination:
            leaves = max(car.free_at, self._now, leg.start)
            car.free_at = self._travel.arrival(car.place, leg.destination, leaves)
            car.place, car.done_until = leg.destination, leg.end

    def _check_reach(self, vehicle_id, real):
        car = Car(real.place, max(real.free_at, self._now), real.done_until, legs=real.legs)
        if out := next((leg for leg in car.legs if leg.name == real.is_out_with), None):
            car.stand(out.destination, real.due_back)
            late = [leg for leg in car.legs if out.start < leg.start < car.free_at]
            assert all(leg.kind in ("empty", "withdrawal") for leg in late), f"not flagged: {late}"
        for leg in _ahead(car):
            if leg.kind in ("ride", "rental"):
                arrives = self._travel.arrival(car.place, leg.origin, car.free_at)
                assert arrives <= leg.start, f"{vehicle_id} is {arrives - leg.start} s late: {leg}"
            self._drive(car, leg)

    def _check_never_booked_twice(self, vehicle_id, legs):
        busy_until = 0
        for leg in legs:
            if leg.kind in ("ride", "rental") and leg.end > self._now:
                assert leg.start >= busy_until, f"{vehicle_id} is booked twice: {leg}"
                busy_until = leg.end

    def _legs(self, vehicle, base):
        def leg(kind, each, origin, destination):
            times = when(each["start"]), when(each["end"])
            return Leg(*times, kind, each.get("id", ""), origin, destination)

        for each in vehicle["empty_drives"]:
            yield leg("empty", each, place(each["origin"]), place(each["destination"]))
        for each in vehicle["withdrawals"]:
            due_back_at = self._due_back_at.setdefault(each["id"], base)
            yield leg("withdrawal", each, due_back_at, due_back_at)
        for each in vehicle["rentals"]:
            taken = {**each, "start": max(each["start"], each["picked_up_at"] or "")}
            if each["picked_up_at"] or not each["at_risk"]:
                yield leg("rental", taken, place(each["origin"]), place(each["destination"]))
        aboard, first = 0, None
        for stop in (each for each in vehicle["stops"] if not each["at_risk"]):
            first = first if aboard else stop
            aboard += 1 if stop["kind"] == "pickup" else -1
            if not aboard:
                times = when(first["at"]), when(stop["at"]) + self._boarding_s
                yield Leg(*times, "ride", first["trip_id"], place(first), place(stop))


def _ahead(car):
    """Lazily, since each leg that is driven may put others behind."""
    return (leg for leg in car.legs if leg.end > car.done_until)
