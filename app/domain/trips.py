"""Households, the clusters that they form, and their trips."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple

from app.domain.places import Place


@dataclass(frozen=True, slots=True)
class Household:
    """People who share a home. A `cluster_id` puts them in a cluster of the user's choice."""

    id: str
    home: Place
    members: int | None = None
    vehicles_owned: int | None = None
    cluster_id: str | None = None
    # How many households of the population this one stands for in a survey.
    weight: float | None = None


class Contact(NamedTuple):
    """A person of a household, as a households file gives them."""

    household_id: str
    email: str
    name: str | None


@dataclass(frozen=True, slots=True)
class Cluster:
    """Neighbouring households that own vehicles together, and the base of those vehicles."""

    id: str
    household_ids: tuple[str, ...]
    base: Place


@dataclass(frozen=True, slots=True)
class Recurrence:
    """An RFC 5545 rule, and the local dates that it skips."""

    rule: str
    except_dates: tuple[str, ...] = ()
    # A stored rule keeps the zone that it was loaded in, whatever the settings are later.
    zone: tzinfo | None = None


@dataclass(frozen=True, slots=True)
class Trip:
    """A journey that a household needs to make, within a time window.

    A person is identified by `household_id` and `person_id` together. With a `recurrence`, the time
    window is that of the first occurrence.
    """

    id: str
    household_id: str
    origin: Place
    destination: Place
    earliest_departure: int
    latest_arrival: int
    person_id: str | None = None
    purpose: str | None = None
    passengers: int = 1
    essential: bool = True
    shareable: bool = True
    recurrence: Recurrence | None = None
    # Features that the vehicle must have, such as "wheelchair".
    needs: frozenset[str] = frozenset()
    # When, inside the time window, the rider would like to leave or to arrive.
    preferred_departure: int | None = None
    preferred_arrival: int | None = None
    # The longest that the ride may take, from the end of boarding to the drop-off.
    max_ride_s: int | None = None
