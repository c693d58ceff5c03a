// Taking a vehicle out of service, and putting it back.

import { post, remove } from "../core/api.js";
import { HOUR_MS, moment, now, span, wallTime } from "../core/clock.js";
import { done, formDialog } from "../core/dialog.js";
import { hint } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import { field, momentIn, momentInput, named } from "../core/forms.js";
import { vehicleName } from "../core/names.js";

export const reportBreakdown = (id) =>
  withPreview((how) => post("admin/vehicles/{id}/breakdowns", { id, ...how }), {
    question: `Has vehicle ${vehicleName(id)} broken down?`,
    detail: "It stops at once, and is out of service for a day unless you put it back sooner.",
    yes: "Take it out of service",
    success: ({ end }) => `Vehicle ${vehicleName(id)} is out of service until ${moment(end)}.`,
  });

export function withdraw(id) {
  const [start, end] = [momentInput(now()), momentInput(now() + 4 * HOUR_MS)];
  const period = () => ({
    start: start.value > wallTime(now()) ? momentIn(start) : null,
    end: momentIn(end),
  });
  const act = () =>
    withPreview((how) => post("admin/vehicles/{id}/withdrawals", { id, body: period(), ...how }), {
      question: `Withdraw vehicle ${vehicleName(id)}?`,
      detail: "It serves no trip or rental in that time.",
      yes: "Withdraw it",
      success: (it) => `Vehicle ${vehicleName(id)} is withdrawn: ${span(it.start, it.end)}.`,
    });
  formDialog(
    { title: "Withdraw for a time", submit: "Preview", act },
    field("Start", named("start", start)),
    field("Back at its base by", named("end", end)),
    hint("Its trips and rentals move to other vehicles where they can."),
  );
}

export async function restore({ id, vehicle_id: vehicleId }) {
  await remove("admin/vehicles/{id}/withdrawals/{withdrawal_id}", {
    id: vehicleId,
    withdrawal_id: id,
  });
  done(`Vehicle ${vehicleName(vehicleId)} is back in service.`);
}
