"""Building a vehicle's timetable from its commitments."""

from app.domain.commitments import Commitment, Ride
from app.domain.places import Place
from app.domain.vehicles import Vehicle, VehicleSpec, VehicleState
from app.domain.windows import Booking, RentalRequest

HOME = Place(48, 11)
STATE = VehicleState("v", "c", VehicleSpec(4), HOME, HOME, 0, horizon=9000, owner_buffer_s=300)


def rental(name, start, end):
    """Return the commitment of a rental at home that fills its window."""
    return Commitment.of_booking(
        Booking(RentalRequest(name, HOME, HOME, start, end, end - start), start)
    )


def test_a_rental_stays_movable_in_the_window_that_a_fixed_one_leaves_before_it():
    ride = Commitment("ride", "ride", HOME, HOME, 5000, 6000, ride=Ride("c", "v", (), ()))
    in_the_margin, before = rental("last", 4900, 5000), rental("first", 4000, 4900)
    as_booked = Vehicle.of(STATE, [in_the_margin, ride])
    loaded = Vehicle.of(STATE, [before, in_the_margin, ride])
    assert (loaded.fixed, loaded.timetable.idle) == (as_booked.fixed, as_booked.timetable.idle)
    assert [each.request.id for each in loaded.timetable.bookings] == ["first"]
