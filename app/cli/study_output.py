"""What `cofleet study` prints."""

from collections.abc import Iterator
from typing import Any

from app.study.cases import TITLES


def summary_lines(summary: dict[str, Any]) -> Iterator[str]:
    """Yield the answer, and then the main figures of summary.json."""
    yield from _range(summary["range"])
    yield ""
    yield "With the settings as given:"
    yield from _scenarios(summary)
    if weighted := summary["weighted"]:
        vehicles = weighted["total_vehicles"][summary["range"]["plan_on"]]["ridesharing"]
        yield (
            f"Weighted, {weighted['households']:,} households need {vehicles:,} vehicles. "
            "Weights cannot tell who would share a cluster"
        )
    if summary["sweep"]:
        yield "Cluster size  Minutes wider  Vehicles with ridesharing"
    for point in summary["sweep"]:
        yield "{cluster_size:>12,}{extra_flex_min:>15}{total_vehicles:>27,}".format(**point)
    if drive_times := summary["drive_times"]:
        yield f"Reported times are a median {drive_times['median_ratio']:.2f} times the model's"
        if fitted := drive_times["fitted"]:
            yield f"Fitted to them: {_fit(fitted)}"
    if warnings := summary["input"]["warnings"]:
        yield f"Warnings about the data, printed above: {len(warnings)}. The answer may be wrong"


def _range(answer: dict[str, Any]) -> Iterator[str]:
    low, high = answer["low"], answer["high"]
    needed = f"{low:,} to {high:,}" if low < high else f"{high:,}"
    yield f"Vehicles needed with ridesharing: {needed}. Plan on {high:,}"
    for key, case in answer["cases"].items():
        vehicles = case["scenarios"]["ridesharing"]["total_vehicles"]
        late = f"{case['late_share']:.1%} of essential trips late"
        yield f"  {TITLES[key]:<22}{vehicles:>8,}  {late:>30}"


def _scenarios(summary: dict[str, Any]) -> Iterator[str]:
    yield "Scenario     Essential  Idle served  Extra  Vehicles    Driven km"
    today = summary["today"]
    if (owned := today["vehicles_estimated"]) is not None:
        label = "today, estimated" if today["vehicles_owned"] is None else "today"
        yield f"{label:<42}{owned:>10,}{today['distance_km']:>13,.0f}"
    for key, each in summary["scenarios"].items():
        yield (
            f"{key:<12}{each['essential_vehicles']:>10,}{each['idle_served_share']:>13.1%}"
            f"{each['extra_vehicles']:>7,}{each['total_vehicles']:>10,}{each['distance_km']:>13,.0f}"
        )
    for key, each in summary["scenarios"].items():
        if each["unserved_trips"]:
            yield f"Trips not served in {key}: {each['unserved_trips']:,}; schedule.csv says why"


def _fit(fitted: dict[str, Any]) -> str:
    if fitted["speed_kmh"] is None:
        return f"every drive takes {fitted['slowdown']:.2f} times as long"
    by_hour = ", and slower in some hours" if fitted["rush_hours"] else ""
    return f"{fitted['leg_s']:,} s a leg and {fitted['speed_kmh']:g} km/h{by_hour}"
