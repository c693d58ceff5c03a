"""The centre of the service area, which follows the homes."""

from collections.abc import Collection
from statistics import median_low

from app.domain.places import Place
from app.service.transaction.names import HOUSEHOLDS, SCHEME
from app.service.transaction.unit_of_work import UnitOfWork


def centre_of(homes: Collection[Place]) -> Place | None:
    """Return the middle of the homes, to about a kilometre.

    It is rounded since the median may be someone's home, which the service area's edge would
    reveal.
    """
    if not homes:
        return None
    return Place(*(round(median_low(each), 2) for each in zip(*homes, strict=True)))


def move_centre(uow: UnitOfWork, centre: Place | None) -> None:
    """Make this the centre, unless it is already."""
    if centre != uow.scheme.centre:
        lat, lon = centre or (None, None)
        uow.require_unchanged(HOUSEHOLDS)
        uow.mark_changed(SCHEME)
        uow.schemes.change(centre_lat=lat, centre_lon=lon)
