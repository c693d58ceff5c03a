"""The study's CSV tables and its GeoJSON."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from app.domain.places import Place
from app.domain.times import to_iso
from app.files.export.atomic import write_csv, write_json
from app.study import names
from app.study.cases import Case
from app.study.costs import journeys_of
from app.study.scenarios import RIDESHARING, SHARED
from app.study.study import Study
from app.study.summary import scenario_json
from app.study.survey import vehicles_owned
from app.study.sweep import SweepPoint

_CLUSTER_COLUMNS = (
    "scenario",
    "cluster_id",
    "households",
    "vehicles_owned",
    "fleet_size",
    "lower_bound",
    "drive_s",
    "solve_s",
    "explanation",
)
_TRIP_COLUMNS = (
    "scenario",
    "trip_id",
    "household_id",
    "essential",
    "served_by",
    "vehicle_id",
    "pickup",
    "dropoff",
    "wait_s",
    "detour_s",
    "reason",
)


def write_tables(study: Study, folder: Path) -> None:
    """Write the study's CSV tables and its GeoJSON map into the folder."""
    for prefix, case in (("", study.given), (names.ADVISED, study.advised)):
        rows = [{"scenario": key, **scenario_json(each)} for key, each in case.outcomes.items()]
        write_csv(folder / (prefix + names.SCENARIOS), list(rows[0]), (r.values() for r in rows))
        write_csv(folder / (prefix + names.FLEETS), _CLUSTER_COLUMNS, _cluster_rows(study, case))
        write_csv(folder / (prefix + names.SCHEDULE), _TRIP_COLUMNS, _trip_rows(study, case))
    write_csv(folder / names.MEMBERS, ("household_id", "cluster_id"), _cluster_of(study).items())
    # Written even when empty, so that an earlier run's sweep does not pass for this one's.
    write_csv(folder / names.SWEEP, SweepPoint._fields, study.sweep)
    features = [*_cluster_features(study), *_home_features(study)]
    write_json(folder / names.MAP, {"type": "FeatureCollection", "features": features})


def _cluster_of(study: Study) -> dict[str, str | None]:
    cluster_of: dict[str, str | None] = {each.id: None for each in study.given.survey.households}
    for plan in study.given.outcomes[RIDESHARING.key].plans:
        cluster_of |= dict.fromkeys(plan.cluster.household_ids, plan.cluster.id)
    return cluster_of


def _cluster_rows(study: Study, case: Case) -> Iterator[tuple[object, ...]]:
    for key, outcome in case.outcomes.items():
        for plan, solve_s in zip(outcome.plans, outcome.solve_s, strict=True):
            members = study.members(plan.cluster)
            yield (
                *(key, plan.cluster.id, len(members), vehicles_owned(members)),
                *(plan.fleet_size, plan.lower_bound, plan.drive_s, round(solve_s, 4)),
                plan.explanation.summary,
            )


def _trip_rows(study: Study, case: Case) -> Iterator[tuple[object, ...]]:
    zone = study.provenance.zone
    for key, outcome in case.outcomes.items():
        extra = {vehicle.id for vehicle in outcome.vehicles[outcome.essential_vehicles :]}
        cells: dict[str, tuple[object, ...]] = {
            each.trip_id: ("none", *[None] * 5, each.reason) for each in outcome.unserved
        }
        for journey in journeys_of(case.survey, outcome.vehicles):
            trip, vehicle_id = journey.trip, journey.vehicle_id
            by = "own_fleet" if trip.essential else "extra" if vehicle_id in extra else "idle_time"
            times = to_iso(journey.pickup, zone), to_iso(journey.dropoff, zone)
            cells[trip.id] = (by, vehicle_id, *times, journey.wait_s, journey.detour_s, None)
        for trip in case.survey.trips:
            yield key, trip.id, trip.household_id, trip.essential, *cells[trip.id]


def _cluster_features(study: Study) -> Iterator[dict[str, Any]]:
    given, advised = study.given.outcomes, study.advised.outcomes
    plans = given[SHARED.key].plans, given[RIDESHARING.key].plans, advised[RIDESHARING.key].plans
    for shared, ridesharing, to_plan_on in zip(*plans, strict=True):
        members = study.members(shared.cluster)
        yield _feature(
            shared.cluster.base,
            kind="base",
            cluster_id=shared.cluster.id,
            households=len(members),
            vehicles_owned=vehicles_owned(members),
            shared_vehicles=shared.fleet_size,
            ridesharing_vehicles=ridesharing.fleet_size,
            advised_vehicles=to_plan_on.fleet_size,
        )


def _home_features(study: Study) -> Iterator[dict[str, Any]]:
    cluster_of = _cluster_of(study)
    for household in study.given.survey.households:
        yield _feature(
            household.home,
            kind="home",
            cluster_id=cluster_of[household.id],
            household_id=household.id,
            vehicles_owned=household.vehicles_owned,
        )


def _feature(place: Place, **properties: object) -> dict[str, Any]:
    geometry = {"type": "Point", "coordinates": [place.lon, place.lat]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
