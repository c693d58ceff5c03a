"""The endpoints for the board's report."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from app.api.responses import json_response, may_refuse
from app.api.routes.money import CSV, Day, csv_response
from app.api.routing import StrictRoute
from app.api.runtime import runtime_of
from app.files.export.spreadsheet import csv_bytes
from app.service.board.report import BoardReport, Figures, board_report

router = APIRouter(
    prefix="/v1/admin",
    tags=["Money"],
    responses=may_refuse("router_unavailable"),
    route_class=StrictRoute,
)

Rows = Literal["vehicles", "days", "clusters", "refusals"]
_HEADERS: dict[Rows, list[str]] = {
    "vehicles": ["vehicle_id", "label", "cluster_id", *Figures.__annotations__, "currency"],
    "days": ["day", *Figures.__annotations__, "currency"],
    "clusters": ["cluster_id", "income_minor", "cost_minor", "currency"],
    "refusals": ["hour", "reason", "count"],
}


@router.get("/report", response_model=BoardReport)
def read_board_report(request: Request, first_day: Day, last_day: Day) -> Response:
    """Returns the vehicles' use, kilometres and punctuality, the refusals, and income and cost."""
    return json_response(_report(request, first_day, last_day))


@router.get("/report.csv", **CSV)
def export_board_report(
    request: Request,
    first_day: Day,
    last_day: Day,
    rows: Annotated[Rows, Query(description="Which of the report's lists.")] = "vehicles",
) -> Response:
    """Returns one of the report's lists as a CSV file."""
    report, header = _report(request, first_day, last_day), _HEADERS[rows]
    items: Sequence[Mapping[str, object]] = report[rows]
    lines = ([each.get(name, report["currency"]) for name in header] for each in items)
    return csv_response(f"{rows}-{first_day}-to-{last_day}.csv", csv_bytes(header, lines))


def _report(request: Request, first_day: date, last_day: date) -> BoardReport:
    runtime = runtime_of(request)
    with runtime.slow_request():
        runtime.refusals.store()
        return board_report(runtime.context, first_day, last_day)
