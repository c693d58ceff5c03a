// Taking a vehicle out of service, and putting it back.

import { post, remove } from "../core/api.js";
import { HOUR_MS, now, wallTime } from "../core/clock.js";
import { done, formDialog } from "../core/dialog.js";
import { hint } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import { field, momentIn, momentInput } from "../core/forms.js";

export const reportBreakdown = (id) =>
  withPreview((dry_run) => post("admin/vehicles/{id}/breakdowns", { id, dry_run }), {
    question: `Has vehicle ${id} broken down?`,
    detail: "It stops at once, and is out of service for a day unless you put it back sooner.",
    yes: "Take it out of service",
    success: () => `Vehicle ${id} is out of service.`,
  });

export function withdraw(id) {
  const [start, end] = [momentInput(now()), momentInput(now() + 4 * HOUR_MS)];
  const period = () => ({
    start: start.value > wallTime(now()) ? momentIn(start) : null,
    end: momentIn(end),
  });
  const act = () =>
    withPreview(
      (dry_run) => post("admin/vehicles/{id}/withdrawals", { id, body: period(), dry_run }),
      {
        question: `Withdraw vehicle ${id}?`,
        detail: "It serves no trip or rental in that time.",
        yes: "Withdraw it",
        success: () => `Vehicle ${id} is withdrawn.`,
      },
    );
  formDialog(
    { title: "Withdraw for a time", submit: "Preview", act },
    field("Start", start),
    field("Back at its base by", end),
    hint("Its trips and rentals move to other vehicles where they can."),
  );
}

export async function restore({ id, vehicle_id: vehicleId }) {
  await remove("admin/vehicles/{id}/withdrawals/{withdrawal_id}", {
    id: vehicleId,
    withdrawal_id: id,
  });
  done(`Vehicle ${vehicleId} is back in service.`);
}
