"""What a worker does, as steps that each run every so often."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from app.logs import log_failure
from app.service import upkeep
from app.service.context import AppContext
from app.service.dispatch.watch import watch_fleet
from app.service.group_commit import sync_and_settle
from app.service.households.membership import make_due_changes
from app.service.jobs import do_jobs, note_worker, renew_claims
from app.service.notices.sending import SENDING, queue_sending, send_messages
from app.service.notices.telling import REMINDER, remind, tell_people
from app.service.plans.jobs import PLAN_STEP, queue_steps, run_job
from app.service.privacy.erasure import ERASURE, erase_history
from app.service.privacy.retention import blur_old_places
from app.service.rentals.waiting_list import serve_waiting_list
from app.service.statements import settle_days
from app.service.vehicles.adoption import ADOPTION, adopt_the_rest
from app.service.webhooks.delivery import DELIVERY, deliver, queue_deliveries

log = logging.getLogger(__name__)


@dataclass
class Step:
    """A routine task. A step that fails is logged, and runs again when it is next due."""

    name: str
    every_s: float
    run: Callable[[AppContext], object]
    due_at: float = 0

    def tick(self, context: AppContext, now: float) -> None:
        """Run the step if it is due at this time."""
        if now >= self.due_at:
            self.due_at = now + self.every_s
            try:
                self.run(context)
            except Exception as error:
                log_failure(log, self.name, error)


def steps_of(
    context: AppContext, now: float, start: Callable[[Callable[[], None]], object] = lambda do: do()
) -> list[Step]:
    """Return a worker's steps. `start` runs what waits for other servers, by default in place."""
    steps = [
        Step("following the scheme", 1, AppContext.follow_scheme),
        Step("showing a sign of life", 15, note_worker),
        Step("renewing claims", 2, renew_claims),
        Step("settling deadlines", 1, sync_and_settle),
        Step("queueing plans' steps", 2, queue_steps),
        Step("planning", 0.25, partial(do_jobs, kind=PLAN_STEP, work=run_job)),
        Step("adopting vehicles", 5, partial(do_jobs, kind=ADOPTION, work=adopt_the_rest)),
        Step("retrying what is at risk", 2, upkeep.retry_at_risk),
        Step("serving the waiting list", 1, serve_waiting_list),
        Step("watching the fleet", 5, watch_fleet),
        Step("noting visits to chargers", 10, upkeep.note_visits),
        Step("queueing deliveries", 0.5, queue_deliveries),
        Step("delivering", 0.25, partial(do_jobs, kind=DELIVERY, work=deliver, start=start)),
        Step("telling people", 2, tell_people),
        Step("reminding", 10, partial(do_jobs, kind=REMINDER, work=remind)),
        Step("queueing messages", 1, queue_sending),
        Step("sending", 1, partial(do_jobs, kind=SENDING, work=send_messages, start=start)),
        Step("changing memberships", 10, make_due_changes),
        Step("erasing", 10, partial(do_jobs, kind=ERASURE, work=erase_history)),
        Step("blurring old places", 600, blur_old_places),
        Step("moving the horizon on", 60, upkeep.roll_horizon),
        Step("settling past days", 600, settle_days),
        Step("deleting old records", 60, upkeep.forget_old_records),
    ]
    if every_s := context.settings.improve_every_s:
        steps.append(Step("improving", every_s, upkeep.improve_schedule, now + every_s))
    return steps
