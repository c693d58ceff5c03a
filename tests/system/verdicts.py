"""What must be true of the stored rentals after a fault run."""

from collections import defaultdict
from itertools import pairwise

from tests.system.model import ASKED, LIVE, TOLD


def lost_or_changed(acknowledged, stored, events):
    """Describe each rental that is not as its renter was told, by an answer or an event."""
    last_told = {it["data"]["rental_id"]: it["data"] for it in events if "rental_id" in it["data"]}
    for key in stored.keys() - acknowledged.keys():
        yield f"rental {key} was made, but its renter was never told"
    for key, answer in acknowledged.items():
        rental = stored.get(key)
        if rental is None:
            yield f"rental {key} was acknowledged, and is lost"
            continue
        may_become = {"held": ("expired", "displaced"), "confirmed": ("displaced",)}
        if (
            any(rental[name] != answer[name] for name in ASKED)
            or rental["status"] not in (answer["status"], *may_become.get(answer["status"], ()))
            or (rental["start"] != answer["start"] and not rental["flexible"])
        ):
            yield f"rental {key} was acknowledged as {answer}, and is {rental}"
        elif any(rental[name] != last_told.get(key, {}).get(name) for name in TOLD):
            yield f"rental {key} changed with no event"


def booked_twice(rentals):
    """Describe each overlap of two rentals on one vehicle."""
    by_vehicle = defaultdict(list)
    for each in rentals:
        if each["status"] in LIVE and not each["at_risk"]:
            by_vehicle[each["vehicle_id"]].append((each["start"], each["end"]))
    for vehicle_id, periods in by_vehicle.items():
        for (_, end), (start, _) in pairwise(sorted(periods)):
            if start < end:
                yield f"vehicle {vehicle_id} is booked twice at {start}"
