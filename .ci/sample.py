"""Two neighbours who can share one vehicle tomorrow, and a rental that fits between their trips."""

from datetime import UTC, datetime, timedelta

_DAY = (datetime.now(UTC) + timedelta(days=1)).date()

HOUSEHOLDS = """\
household_id,lat,lon
a,43.7310,7.4190
b,43.7315,7.4195
"""

TRIPS = f"""\
trip_id,household_id,origin_lat,origin_lon,destination_lat,destination_lon,earliest_departure,latest_arrival
1,a,43.7310,7.4190,43.7400,7.4270,{_DAY}T08:00:00Z,{_DAY}T08:30:00Z
2,b,43.7315,7.4195,43.7400,7.4270,{_DAY}T17:00:00Z,{_DAY}T17:30:00Z
"""

REQUEST = {
    "origin": {"lat": 43.7350, "lon": 7.4210},
    "duration_s": 3600,
    "earliest_departure": f"{_DAY}T11:00:00Z",
    "latest_arrival": f"{_DAY}T14:00:00Z",
}
