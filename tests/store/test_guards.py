"""What Postgres refuses even if the code is wrong, and how the service recovers."""

import hashlib
import json

import pytest
from procrastinate.schema import SchemaManager
from sqlalchemy import text

from app.domain.errors import CofleetError, ConstraintError
from app.domain.places import Place
from app.domain.principals import Principal
from app.schedule.schedule import Schedule
from app.service.commands import Command, Submission
from app.service.group_commit import group_commit
from app.service.rentals.booking import BookRental
from app.service.rentals.validation import RentalInput
from app.store import migrate
from tests.scheme import km, seconds


def book_at(hour, renter_id=None):
    """Build a command that books half an hour."""
    wanted = RentalInput(
        origin=Place(**km(6)),
        earliest_departure=seconds(f"{hour}:00"),
        latest_arrival=seconds(f"{hour}:30"),
        duration_s=1800,
    )
    return BookRental(wanted, Principal.renting_as(renter_id))


@pytest.mark.both_stores
def test_overlapping_commitments_are_refused(scheme):
    before = scheme.commuters(0).schedule()

    def overlap(uow):
        vehicle = uow.fleet["a-1"]
        overlapping = vehicle.fixed[0]._replace(id="other", start=vehicle.fixed[0].end - 1)
        uow.change(Schedule.add, "a-1", overlapping)

    with pytest.raises(ConstraintError):
        scheme.context.transactions.write(overlap)
    assert scheme.schedule() == before
    scheme.book(6, "10:00", "11:00")


def test_one_commands_failure_fails_none_of_its_neighbours(scheme):
    class BookThenBreak(Command):
        def run(self, uow):
            book_at(11).run(uow)
            raise ZeroDivisionError

    unstorable = book_at(12, renter_id="\0")
    commands = [book_at(10), BookThenBreak(), unstorable, book_at(11), book_at(12)]
    outcomes = group_commit(scheme.commuters(0).context, list(map(Submission, commands)))
    assert [isinstance(each, Exception) for each in outcomes] == [False, True, True, False, False]
    stored = [each["id"] for each in scheme.vehicles()["a-1"]["rentals"]]
    assert stored == [json.loads(outcomes[at].body)["id"] for at in (0, 3, 4)]
    assert [each["data"]["rental_id"] for each in scheme.events("rental.")] == stored


def test_a_database_of_a_newer_release_is_left_alone(scheme):
    with scheme.context.engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
        with pytest.raises(CofleetError, match="newer cofleet"):
            migrate.upgrade(connection)


def test_the_queues_schema_is_the_one_that_the_migrations_were_written_for():
    """The first migration runs it, and the first release's backups hold its tables."""
    assert (
        hashlib.sha256(SchemaManager.get_schema().encode()).hexdigest()[:16] == "c70ec4b400a60ad9"
    )


def test_no_lock_is_held_while_a_change_is_decided(open_scheme):
    this, other = open_scheme().commuters(0), open_scheme()
    held = "SELECT count(*) FROM pg_locks WHERE locktype IN ('advisory', 'transactionid')"
    ours = "AND pid IN (SELECT pid FROM pg_stat_activity WHERE datname = current_database())"

    def count_locks(uow):
        book_at(10).run(uow)
        with other.context.engine.connect() as connection:
            return connection.scalar(text(f"{held} {ours}"))

    assert this.context.transactions.write(count_locks) == 0
