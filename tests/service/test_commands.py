"""A command may run several times, and is committed once."""

import gc
import json
import weakref
from types import SimpleNamespace

import pytest

from app.domain.places import Place
from app.domain.principals import OPERATOR, Principal
from app.service.commands import Answer, IdempotencyKey, Plain, Submission
from app.service.dispatch.breakdowns import WithdrawVehicle
from app.service.group_commit import dry_run_group, group_commit
from app.service.rentals.booking import BookRental
from app.service.rentals.changes import AmendRental, CancelRental, ConfirmRental
from app.service.rentals.validation import RentalInput
from app.service.rentals.waiting_list import JoinWaitingList, LeaveWaitingList
from tests.scheme import km, seconds

ANN = Principal("renter", "ann")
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
    group = [Submission(COMMANDS[event](held["id"], OPERATOR), IdempotencyKey("key", "request"))]
    (tried,) = dry_run_group(scheme.context, group)
    assert (scheme.schedule(), scheme.events(event)) == (before, [])
    (committed,) = group_commit(scheme.context, group)
    assert committed.status == tried.status < 300
    assert len(scheme.events(event)) == 1


def test_one_key_books_once_within_a_commit_and_across_commits(scheme):
    submission = Submission(BOOKING, IdempotencyKey("key", "request"))
    first, second = group_commit(scheme.commuters(0).context, [submission, submission])
    assert isinstance(first, Answer)
    assert [first] == [second] == group_commit(scheme.context, [submission])
    (rental,) = scheme.vehicles()["a-1"]["rentals"]
    assert json.dumps(rental["id"]) in first.body


def test_a_group_whose_time_is_up_leaves_its_other_commands_untouched(scheme):
    later = BookRental(BOOKING.input._replace(latest_arrival=seconds("16:00")))
    group = [Submission(BOOKING), Submission(later)]
    pace = SimpleNamespace(paced=lambda items: items[:1], has_time=lambda: False)
    (first,) = group_commit(scheme.commuters(0).context, group, pace)
    assert scheme.vehicles()["a-1"]["rentals"] == [json.loads(first.body)]


def test_a_group_is_freed_without_a_garbage_collection(scheme):
    seen, context = [], scheme.commuters(0).context
    group = [Plain(lambda uow: seen.append(weakref.ref(uow))), BOOKING, BOOKING]
    gc.disable()
    try:
        _, booked, refused = group_commit(context, list(map(Submission, group)))
        assert (booked.status, refused.code, seen[0]()) == (201, "no_vehicle", None)
    finally:
        gc.enable()


def test_a_dry_run_does_not_see_the_others_of_its_group(scheme):
    rental = scheme.commuters(0).book(6, "13:00", "14:00")
    group = [Submission(CancelRental(rental["id"], OPERATOR)), Submission(BOOKING)]
    cancelled, refused = dry_run_group(scheme.context, group)
    assert (cancelled.status, refused.code) == (200, "no_vehicle")


def test_changes_to_the_waiting_list_see_those_before_them_in_their_group(open_scheme):
    scheme = open_scheme(max_waiting_requests=2).commuters(0)
    scheme.book(6, "13:00", "14:00")
    join = Submission(JoinWaitingList(BOOKING.input, ANN))
    first, second, third = group_commit(scheme.context, [join] * 3)
    assert (first.status, second.status, third.code) == (201, 201, "quota_exceeded")

    leave = Submission(LeaveWaitingList(json.loads(first.body)["id"], ANN))
    answers = group_commit(scheme.context, [leave] * 2)
    assert [json.loads(each.body)["status"] for each in answers] == ["cancelled"] * 2
    assert len(scheme.events("waiting.cancelled")) == 1
