"""What `serve --demo` adds: a planned town, and a first thing to try."""

import json
import shlex
import time
from functools import partial
from urllib.parse import quote

from rich.progress import Progress

from app.demo.seed import register_fleet, settle_town
from app.domain.errors import CofleetError
from app.domain.times import HOUR_S, end_of_day, to_iso
from app.repositories.plans import PlanRequest
from app.service.context import AppContext
from app.service.plans.horizon import recurring_end
from app.service.plans.jobs import request_plan
from app.service.scheme_settings import SCHEME_SETTINGS, shown, variable


def plan_town(context: AppContext) -> None:
    """Store the demo town, wait for a worker to plan it, and put its vehicles in the register.

    No plan job is queued if one is under way, or if the town is already planned far enough ahead.
    """
    settle_town(context)
    wanted = recurring_end(context.settings, context.clock())
    with context.reading() as snapshot:
        states = snapshot.clusters.load().values()
        unfinished = [job for job in snapshot.plans.unfinished() if not job.request.dry_run]
    is_planned = any(state.summary for state in states)
    if unfinished:
        _wait_for(context, unfinished[0].id)
    elif not is_planned or any((state.recurring_until or wanted) < wanted for state in states):
        plan = partial(request_plan, request=PlanRequest(keep_vehicles=is_planned))
        _wait_for(context, context.transactions.write(plan, fleet=False).id)
    register_fleet(context)


def _wait_for(context: AppContext, plan_id: str) -> None:
    print("Planning the demo town. The first run also compiles the solver, which takes a minute.")
    with Progress(transient=True) as progress:
        bar = progress.add_task("Clusters", total=None)
        while True:
            with context.reading() as snapshot:
                job, tasks = snapshot.plans.get(plan_id), snapshot.plans.tasks(plan_id)
            if job is None or job.status == "done":
                return
            if job.status == "failed":
                raise CofleetError(f"the demo town could not be planned: {job.error}")
            solved = sum(task.status != "pending" for task in tasks)
            progress.update(bar, completed=solved, total=len(tasks) or None)
            time.sleep(0.25)


def scheme_variables(context: AppContext) -> dict[str, str]:
    """Return the scheme's own settings as variables, for a program that cannot read them."""
    values = context.settings.model_dump(mode="json", include=set(SCHEME_SETTINGS))
    return {variable(name): shown(it) for name, it in values.items() if it is not None}


def first_steps(context: AppContext, url: str, token: str) -> str:
    """Return the text that invites a first try: a link to the console, and a booking by curl."""
    zone = context.settings.timezone
    with context.reading() as snapshot:
        lat, lon = snapshot.scheme.centre or (0, 0)
    tomorrow = end_of_day(context.clock(), zone)
    request = {
        "origin": {"lat": lat, "lon": lon},
        "duration_s": HOUR_S,
        "earliest_departure": to_iso(tomorrow + 10 * HOUR_S, zone),
        "latest_arrival": to_iso(tomorrow + 16 * HOUR_S, zone),
    }
    headers = "-H", f"Authorization: Bearer {token}", "-H", "Content-Type: application/json"
    curl = shlex.join(["curl", "-sS", f"{url}/v1/rentals", *headers, "-d", json.dumps(request)])
    return (
        f"Open the console, signed in:\n{url}/#key={quote(token, safe='')}\n\n"
        f"Book an hour tomorrow:\n{curl}\n"
    )
