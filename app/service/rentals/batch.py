"""Booking many rentals in one request, a few milliseconds' worth in each commit.

Other callers' commands run between the slices. With an Idempotency-Key, each slice stores its
results and the key of the next. A batch that is sent again follows that chain, and goes on from
its end.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from typing import TypedDict

import msgspec

from app.domain.errors import InputError
from app.domain.windows import RentalRequest
from app.service.commands import Answer, Command, IdempotencyKey, Submission, repeated
from app.service.context import AppContext
from app.service.errors import RefusedError
from app.service.problems import ProblemDetails, problem_of
from app.service.rentals.booking import BookRental
from app.service.rentals.validation import checked_request
from app.service.transaction.attempts import REQUEST_PATIENCE_S
from app.service.transaction.known_legs import LegsMissingError, Missing
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import BatchOut, BatchResult, RentalOut, rental_out

SLICE_S = 0.02
_CHECKED_AT_ONCE = 100

# An error stands in the place of a request that could not be read.
Item = BookRental | InputError


class SliceOut(TypedDict):
    """What one slice did. It is stored for a week, so a new release must still read it."""

    # Each with its position in the batch.
    results: list[tuple[int, BatchResult]]
    # The batch's earlier rentals that were moved to make room.
    moved: list[RentalOut]
    next_key: str


@dataclass(frozen=True)
class BookSlice(Command):
    """Book the first of these requests, and as many more as there is time for."""

    # It tells a slice from the answer to a whole batch, which earlier releases stored.
    status = HTTPStatus.PARTIAL_CONTENT

    items: Sequence[tuple[int, Item]]
    booked_ids: Collection[str] = ()

    def run(self, uow: UnitOfWork) -> SliceOut:
        """Book or refuse each by itself, in order."""
        results: list[tuple[int, BatchResult]] = []
        missing, first_event, stop_at = Missing(), len(uow.events), uow.elapsed() + SLICE_S
        for position, item in self.items:
            try:
                results.append((position, _result(uow, item)))
            except LegsMissingError as error:
                if results and not missing:
                    break
                # The slice will be undone. Going on finds more legs for one call to the router.
                missing.add(error.missing)
            if uow.elapsed() >= stop_at or not uow.has_time():
                break
        if missing:
            raise LegsMissingError(missing)
        own_ids = {*self.booked_ids, *(it["rental"]["id"] for _, it in results if "rental" in it)}
        moves = (each for each in uow.events[first_event:] if each.type == "rental.moved")
        moved_ids = sorted(own_ids & {each.data["rental_id"] for each in moves})
        moved = [rental_out(uow.rental(each), uow.zone) for each in moved_ids]
        return {"results": results, "moved": moved, "next_key": uow.new_id()}


def _result(uow: UnitOfWork, item: Item) -> BatchResult:
    if isinstance(item, InputError):
        return _refused(problem_of(item))
    try:
        return {"status": item.status, "rental": uow.run(item.run)}
    except (RefusedError, InputError) as error:
        return _refused(problem_of(error))


def _refused(problem: ProblemDetails) -> BatchResult:
    return {"status": problem["status"], "problem": problem}


class Batch:
    """One attempt at a batch: the results so far, and the slice that comes next."""

    def __init__(self, items: Sequence[Item], key: IdempotencyKey | None) -> None:
        self._items, self._key = items, key
        self._order: list[int] = []
        self._results: dict[int, BatchResult] = {}
        self._position_of: dict[str, int] = {}

    @property
    def decided(self) -> int:
        """How many of the requests have been booked or refused."""
        return len(self._results)

    def prepare(self, context: AppContext) -> None:
        """Take up what earlier attempts did, and put the rest in the order that serves the most."""
        with context.reading() as snapshot:
            while (key := self._key) and (stored := snapshot.answers.load([key.id])):
                self.record(repeated(stored[key.id], key))
        left = [at for at in range(len(self._items)) if at not in self._results]
        dry_run = partial(context.transactions.dry_run, patience_s=REQUEST_PATIENCE_S)
        requests: dict[int, RentalRequest] = {}
        for first in range(0, len(left), _CHECKED_AT_ONCE):
            requests |= dry_run(partial(self._checked, left[first : first + _CHECKED_AT_ONCE]))
        self._order = [at for at in left if at not in requests]
        if sound := list(requests):
            turns = dry_run(
                lambda uow: uow.fleet.allocator.order_batch([*requests.values()], uow.now)
            )
            self._order += [sound[turn] for turn in turns]

    def _checked(self, positions: Sequence[int], uow: UnitOfWork) -> dict[int, RentalRequest]:
        requests = {}
        for at in positions:
            if isinstance(item := self._items[at], BookRental):
                with suppress(InputError, RefusedError):  # Its slice will say what is wrong.
                    requests[at] = checked_request(uow, "", item.input)
        return requests

    def next_slice(self) -> Submission | None:
        """Return the command that goes on with the batch, or None if it is complete."""
        left = [(at, self._items[at]) for at in self._order if at not in self._results]
        return Submission(BookSlice(left, tuple(self._position_of)), self._key) if left else None

    def record(self, answer: Answer) -> None:
        """Take in the answer to a slice, whether this attempt committed it or another did."""
        body = msgspec.json.decode(answer.body)
        if answer.status != BookSlice.status:
            self._results, self._key = dict(enumerate(body["results"])), None
            return
        for at, result in body["results"]:
            self._results[at] = result
            if "rental" in result:
                self._position_of[result["rental"]["id"]] = at
        for rental in body["moved"]:
            self._results[self._position_of[rental["id"]]]["rental"] = rental
        self._key = self._key and self._key._replace(id=body["next_key"])

    def give_up(self, problem: ProblemDetails) -> None:
        """Make this problem the result of every request that has none."""
        self._results = dict.fromkeys(self._order, _refused(problem)) | self._results

    def answer(self) -> BatchOut:
        """Return one result for each request, in the order in which they were given."""
        return {"results": [self._results[at] for at in range(len(self._items))]}
