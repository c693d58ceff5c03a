"""A household keeps one of its own cluster's vehicles for some hours."""

from dataclasses import dataclass, replace
from http import HTTPStatus

from app.domain.errors import Fault, InputError
from app.domain.principals import Principal
from app.service.commands import Command
from app.service.errors import RefusedError
from app.service.households.offers import add_offer
from app.service.households.places import Places, Where
from app.service.rentals.booking import BookRental
from app.service.rentals.fair_use import require_fair_use
from app.service.rentals.validation import RentalInput, require_owner
from app.service.transaction.unit_of_work import UnitOfWork
from app.service.views import RentalOut


@dataclass(frozen=True)
class KeepVehicle(Command):
    """Book a free rental that only the household's own cluster's vehicles may serve.

    It starts at `start`, or now if that is None, or up to `max_wait_s` later. It may move
    neighbours' rides within their time windows, but costs nobody a trip or a rental.
    """

    status = HTTPStatus.CREATED

    household_id: str
    origin: Where
    destination: Where | None
    start: int | None
    max_wait_s: int
    duration_s: int
    passengers: int
    needs: frozenset[str]
    distance_km: float | None = None

    def run(self, uow: UnitOfWork) -> RentalOut:
        """Book it, or refuse with the offer of a rental if another cluster's vehicle is free."""
        places = Places(uow, self.household_id)
        cluster_id = places.household.cluster_id or ""
        require_owner(uow, self.household_id, cluster_id)
        start = uow.now if self.start is None else self.start
        wanted = RentalInput(
            origin=places.find("origin", self.origin),
            destination=places.find("destination", self.destination or self.origin),
            earliest_departure=start,
            latest_arrival=start + self.max_wait_s + self.duration_s,
            duration_s=self.duration_s,
            passengers=self.passengers,
            needs=self.needs,
            distance_km=self.distance_km,
        )
        own_use = wanted._replace(own_cluster_id=cluster_id)
        try:
            booked = BookRental(own_use, Principal("household", self.household_id)).run(uow)
        except InputError as error:
            raise InputError(map(_in_own_terms, error.faults)) from None
        except RefusedError as refusal:
            if refusal.code == "no_vehicle":
                add_offer(uow, refusal, self.household_id, wanted)
            raise
        require_fair_use(uow, uow.rental(booked["id"]))
        return booked


def _in_own_terms(fault: Fault) -> Fault:
    """The rental's time window was made from `start`, so a fault of the window is one of that."""
    is_of_window = fault.field in ("earliest_departure", "latest_arrival")
    return replace(fault, field="start") if is_of_window else fault
