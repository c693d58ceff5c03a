"""Flags that several commands share. Left out, each falls back to its COFLEET_* variable."""

from pathlib import Path
from typing import Annotated

from typer import Option

_RIDERS = "Riders"
_CLUSTERS = "Clusters"
_DRIVING = "Drive times"
_BATTERIES = "Batteries"
SOLVING = "Solving"

Jobs = Annotated[
    int | None,
    Option(
        min=1,
        help="How many processes plan at once.",
        show_default="all cores",
        rich_help_panel=SOLVING,
    ),
]
Timezone = Annotated[
    str | None, Option(help="The zone of times that have no offset, such as America/Santiago.")
]

Seats = Annotated[
    int | None, Option(help="Seats in a vehicle.", show_default="4", rich_help_panel=_RIDERS)
]
BoardingS = Annotated[
    int | None,
    Option(
        help="Seconds that a vehicle waits at each stop.", show_default="0", rich_help_panel=_RIDERS
    ),
]
Ridesharing = Annotated[
    bool | None,
    Option(help="Let trips share a vehicle at once.", show_default="on", rich_help_panel=_RIDERS),
]
MaxRideFactor = Annotated[
    float | None,
    Option(help="The longest ride, as a multiple of the direct drive.", rich_help_panel=_RIDERS),
]

ClusterSize = Annotated[
    int | None,
    Option(help="The most households in a cluster.", show_default="6", rich_help_panel=_CLUSTERS),
]
ClusterKm = Annotated[
    float | None,
    Option(
        help="The most km between two homes in a cluster.",
        show_default="1",
        rich_help_panel=_CLUSTERS,
    ),
]

SpeedKmh = Annotated[
    float | None,
    Option(help="Speed on straight lines.", show_default="30", rich_help_panel=_DRIVING),
]
Detour = Annotated[
    float | None,
    Option(
        help="Road distance divided by straight-line distance.",
        show_default="1.3",
        rich_help_panel=_DRIVING,
    ),
]
LegS = Annotated[
    int | None,
    Option(
        help="Seconds added to every straight-line drive.",
        show_default="0",
        rich_help_panel=_DRIVING,
    ),
]
TrafficSigma = Annotated[
    float | None,
    Option(
        help="The spread of drive times, as the standard deviation of their logarithm.",
        show_default="0.3",
        rich_help_panel=_DRIVING,
    ),
]
OsrmUrl = Annotated[
    str | None, Option(help="An OSRM server to get drive times from.", rich_help_panel=_DRIVING)
]
MatrixFile = Annotated[Path | None, Option(help="A file of drive times.", rich_help_panel=_DRIVING)]
RushHours = Annotated[
    str | None,
    Option(help="Slow periods, as 07:00-09:30=1.5,17:00-19:00=1.4.", rich_help_panel=_DRIVING),
]

Chargers = Annotated[
    Path | None,
    Option(
        help="A file of the chargers that vehicles may use.",
        show_default="as many plugs at each base as it needs",
        rich_help_panel=_BATTERIES,
    ),
]
BatteryKwh = Annotated[
    float | None,
    Option(
        help="The battery of a vehicle that states none.",
        show_default="no limit",
        rich_help_panel=_BATTERIES,
    ),
]
KwhPerKm = Annotated[
    float | None,
    Option(help="Energy used by driving.", show_default="0.18", rich_help_panel=_BATTERIES),
]
ChargeKw = Annotated[
    float | None,
    Option(help="How fast a vehicle can charge.", show_default="11", rich_help_panel=_BATTERIES),
]
Reserve = Annotated[
    float | None,
    Option(
        help="The share of a battery that is never planned for.",
        show_default="0.1",
        rich_help_panel=_BATTERIES,
    ),
]
ConsumptionFactor = Annotated[
    float | None,
    Option(
        help="Multiplies every vehicle's consumption, as in cold weather.",
        show_default="1",
        rich_help_panel=_BATTERIES,
    ),
]
