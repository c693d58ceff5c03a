"""A command may run several times, and is committed once."""

import json

import pytest

from app.domain.places import Place
from app.service.commands import Answer, IdempotencyKey, Submission
from app.service.group_commit import dry_run_group, group_commit
from app.service.rentals.booking import BookRental, BookRentals
from app.service.rentals.changes import AmendRental, CancelRental, ConfirmRental
from app.service.rentals.validation import RentalInput
from app.service.schedule.withdrawals import WithdrawVehicle
from tests.scheme import km, seconds

BOOKING = BookRental(
    RentalInput(
        origin=Place(**km(6)),
        earliest_departure=seconds("13:00"),
        latest_arrival=seconds("14:00"),
        duration_s=3600,
    )
)
COMMANDS = {
    "rental.confirmed": ConfirmRental,
    "rental.cancelled": CancelRental,
    "rental.amended": lambda *rental: AmendRental(*rental, {"duration_s": 600}),
    "vehicle.withdrawn": lambda *_: WithdrawVehicle("a-1", seconds("13:00"), seconds("14:00")),
}


@pytest.mark.parametrize("event", COMMANDS)
def test_a_command_that_was_undone_leaves_no_trace_and_runs_again(scheme, event):
    held = scheme.commuters(0).book(6, "10:00", "11:00", hold=True)
    before = scheme.schedule()
    group = [Submission(COMMANDS[event](held["id"], None), IdempotencyKey("key", "request"))]
    (tried,) = dry_run_group(scheme.context, group)
    assert (scheme.schedule(), scheme.events(event)) == (before, [])
    (committed,) = group_commit(scheme.context, group)
    assert committed.status == tried.status < 300
    assert len(scheme.events(event)) == 1


@pytest.mark.parametrize("command", [BOOKING, BookRentals((BOOKING,))])
def test_one_key_books_once_within_a_commit_and_across_commits(scheme, command):
    submission = Submission(command, IdempotencyKey("key", "request"))
    first, second = group_commit(scheme.commuters(0).context, [submission, submission])
    assert isinstance(first, Answer)
    assert [first] == [second] == group_commit(scheme.context, [submission])
    (rental,) = scheme.vehicles()["a-1"]["rentals"]
    assert json.dumps(rental["id"]) in first.body
