"""Removing a household, in one commit that also frees its time."""

from dataclasses import dataclass, replace
from http import HTTPStatus

from app.domain.principals import OPERATOR
from app.domain.rentals import former_member_renter_id, member_renter_id
from app.domain.trips import Household
from app.schedule.rides import free_rides
from app.service.commands import Command
from app.service.context import AppContext
from app.service.households.places import Places
from app.service.people.register import remove_people
from app.service.rentals.changes import cancel
from app.service.rentals.waiting_list import LeaveWaitingList
from app.service.service_area import centre_of, move_centre
from app.service.transaction.names import ACCOUNTS, HOUSEHOLDS, SCHEME
from app.service.transaction.unit_of_work import UnitOfWork


@dataclass
class RemoveHousehold(Command):
    """Delete a household with its trips, rides and reservations, its people, keys and waiting.

    Its paid rentals stand, under another renter id, since a new household may be given its id.
    """

    status = HTTPStatus.NO_CONTENT
    household_id: str

    def prepare(self, context: AppContext) -> None:
        """Find the centre of the other homes, which is slow in a large scheme."""
        with context.reading() as snapshot:
            homes = snapshot.households.homes()
        self._centre = centre_of([it for key, it in homes.items() if key != self.household_id])

    def run(self, uow: UnitOfWork) -> None:
        """Remove it."""
        household, now = Places(uow, self.household_id).household, uow.now
        renter_id = member_renter_id(household.id)
        uow.mark_changed(HOUSEHOLDS)
        uow.mark_changed(f"trips:{household.id}")
        # A change to a rental that was read before this commit would bring the old id back.
        uow.mark_changed(SCHEME)
        # It may be adding a request or a reservation just now.
        uow.require_unchanged(f"waiting:{renter_id}")
        uow.require_unchanged(f"reservations:{household.id}")
        for each in uow.waiting.find(renter_id, "waiting"):
            LeaveWaitingList(each.request.id, OPERATOR).run(uow)
        for rental in uow.rentals.live_of(renter_id, now):
            if rental.request.own_cluster_id and rental.picked_up_at is None:
                cancel(uow, rental.id, OPERATOR)
        _leave_clusters(uow, household)
        remove_people(uow, uow.people.of("household", household.id))
        uow.households.remove(household.id)
        uow.keys.revoke_all_of(["household", "household_calendar"], household.id, now)
        uow.keys.revoke_all_of(["renter", "renter_calendar"], renter_id, now)
        uow.rentals.rename_renter(renter_id, former_member_renter_id(household.id))
        uow.mark_changed(ACCOUNTS)
        uow.billing.rename_account(renter_id, former_member_renter_id(household.id))
        move_centre(uow, self._centre)
        uow.emit("households.removed", {"household_ids": [household.id]})


def _leave_clusters(uow: UnitOfWork, household: Household) -> None:
    """Free its rides, and count it no more among the owners."""
    cluster_ids = uow.clusters.ids_of_households([household.id])
    serving = uow.vehicles.ids_serving(cluster_ids)
    rides = [each.ride for key in serving for each in uow.fleet[key].fixed if each.ride]
    stops = (pair for ride in rides for pair in zip(ride.stops, ride.household_ids, strict=True))
    uow.change(free_rides, serving, {it.trip_id for it, owner in stops if owner == household.id})
    own_ids = {each.id for each in uow.trips.find(household_ids=[household.id])}
    left = []
    for state in uow.clusters.load(cluster_ids).values():
        if (old := state.summary) and household.id in state.planned_households:
            others = tuple(each for each in state.planned_households if each != household.id)
            unplanned = tuple(
                each
                for each in old.unplanned
                if own_ids.isdisjoint((each.trip_id, each.trip_id.rpartition("@")[0]))
            )
            new = replace(
                old, cluster=replace(old.cluster, household_ids=others), unplanned=unplanned
            )
            uow.clusters.save(
                [(state, state._replace(input_version=state.input_version + 1, summary=new))]
            )
            uow.clusters.record_ownership([(new.cluster, new.fleet_size)], uow.now)
            left.append(state.id)
    uow.clusters.mark_stale({household.cluster_id}.difference(left))
