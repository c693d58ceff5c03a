// What a vehicle has to do next, as the vehicle itself is told.

import { get } from "../core/api.js";
import { dayOf, moment, now } from "../core/clock.js";
import { badge, el, empty, hint, refill, table } from "../core/dom.js";
import { placeLabel } from "../places/names.js";

const SHOWN = 5;
const KINDS = {
  pickup: "Pick up owners",
  dropoff: "Drop off owners",
  handover: "Hand over to a renter",
  return: "Back from a rental",
  reposition: "Drive empty",
  charge: "Charge",
};

/** `read(id)` fills the element with that vehicle's tasks, or empties it if there is no id. */
export function taskList() {
  const element = el("div");
  let shownId;

  const cells = (task) => [
    moment(task.at, dayOf(now())),
    [KINDS[task.kind], task.at_risk && [" ", badge("At risk", "bad")], hint(placeLabel(task))],
  ];

  async function read(id) {
    if (id !== shownId) refill(element);
    shownId = id;
    if (!id) return;
    const { tasks } = await get("vehicles/{id}/tasks", { id });
    const rows = tasks.slice(0, SHOWN).map(cells);
    if (id === shownId)
      refill(element, rows.length ? table(["When", "What"], rows) : empty("Nothing is planned."));
  }

  return { element, read };
}
