"""Why a vehicle cannot keep a ride or a rental, as those affected are told."""

from typing import Literal

Cause = Literal[
    # The vehicle is needed for something else: its owners' ride, another cluster's, or a rental.
    "owner_trip",
    "stand_in",
    "other_rental",
    "late_return",
    "vehicle_withdrawn",
    # The operator sold it, gave it to another cluster, or changed its seats or features.
    "vehicle_sold",
    "vehicle_moved",
    "vehicle_changed",
    # A plan no longer needed it. That happens only while there is no register.
    "vehicle_retired",
    # Nothing is in the way, but it cannot drive there in time.
    "out_of_reach",
]
