"""A household's named places: its home, and those that it has saved."""

from collections.abc import Mapping

from app.domain.places import Place
from app.files.source import shortened
from app.repositories.snapshot import Snapshot
from app.service.context import AppContext
from app.service.errors import invalid, not_found
from app.service.rentals.validation import area_fault
from app.service.transaction.unit_of_work import UnitOfWork

HOME = "home"
MAX_PLACES = 100

# A place, or the name of one.
Where = Place | str


class Places:
    """One household's named places. Letter case does not matter in a name."""

    def __init__(self, snapshot: Snapshot, household_id: str) -> None:
        if (household := snapshot.households.get(household_id)) is None:
            raise not_found("household")
        self.household = household
        saved = snapshot.households.places(household_id)
        self.by_name: Mapping[str, Place] = {HOME: self.household.home, **saved}

    def spelling_of(self, name: str) -> str | None:
        """Return a name as it was saved, or None if there is no such place."""
        wanted = name.strip().casefold()
        return next((each for each in self.by_name if each.casefold() == wanted), None)

    def find(self, field: str, where: Where) -> Place:
        """Return the place that a field of a request gives or names."""
        if not isinstance(where, str):
            return where
        if (name := self.spelling_of(where)) is None:
            raise invalid(field, f"there is no saved place {shortened(where)!r}")
        return self.by_name[name]

    def name_of(self, place: Place) -> str | None:
        """Return the name of a place, if it has one."""
        return next((name for name, each in self.by_name.items() if each == place), None)


def places_of(context: AppContext, household_id: str) -> Places:
    """Return a household's places, or refuse if there is no such household."""
    with context.reading() as snapshot:
        return Places(snapshot, household_id)


def save_place(uow: UnitOfWork, household_id: str, name: str, place: Place) -> str:
    """Save a place, or move the one of that name, and return the name as it is kept.

    Trips that were made with the name keep the place that it had then.
    """
    if not name.strip():
        raise invalid("name", "is empty")
    uow.mark_changed(f"places:{household_id}")
    places = Places(uow, household_id)
    known = _changeable(places, name)
    if not known and len(places.by_name) > MAX_PLACES:
        raise invalid("name", f"would be one more than the {MAX_PLACES} places allowed")
    if fault := area_fault(place, uow.scheme.centre, uow.settings.service_radius_km):
        raise invalid("lat", fault)
    uow.households.save_place(household_id, known or name.strip(), place)
    return known or name.strip()


def remove_place(uow: UnitOfWork, household_id: str, name: str) -> None:
    """Forget a saved place. Trips to it stay as they are."""
    if not (known := _changeable(Places(uow, household_id), name)):
        raise not_found("place")
    uow.households.remove_place(household_id, known)


def _changeable(places: Places, name: str) -> str | None:
    known = places.spelling_of(name)
    if known == HOME:
        raise invalid("name", "is the household's home, which only the operator can change")
    return known
