// Changes that can cost someone a rental or a trip. Each is tried as a dry run, and confirmed.

import { span } from "./clock.js";
import { ask, done, openDialog } from "./dialog.js";
import { badge, el, hint, longTable, note } from "./dom.js";
import { runsScheme } from "./state.js";
import { tripLabel } from "./trip_labels.js";
import { count } from "./words.js";

const CAUSES = {
  owner_trip: "An owner's trip needs the vehicle",
  stand_in: "The vehicle is standing in for another",
  other_rental: "Another rental has the vehicle",
  late_return: "The vehicle is being returned late",
  vehicle_late: "The vehicle is running late",
  vehicle_withdrawn: "The vehicle is out of service",
  vehicle_sold: "The vehicle was sold",
  vehicle_retired: "The vehicle was retired",
  vehicle_moved: "The vehicle moved to another cluster",
  vehicle_changed: "The vehicle no longer has the seats or features",
  settings_changed: "The scheme's drive times or rules changed",
  low_charge: "The vehicle does not have the charge for it",
  out_of_reach: "The vehicle cannot get there in time",
};
const LOSSES = {
  displaced: "Lost",
  at_risk: "No vehicle",
  unplanned: "No vehicle",
  interrupted: "Cut short",
};

export const causeWords = (cause) => CAUSES[cause] ?? "No vehicle can take it";

const isLoss = (effect) => effect.change !== "moved";
export const lossesOf = ({ rentals = [], trips = [] }) =>
  [...rentals, ...trips].filter(isLoss).length;

/**
 * `run(how)` makes the change, and `success(answer)` words it. A harmless change goes ahead at once,
 * unless there is a `detail` to confirm, which may be made from the preview. If it would by then
 * lose more, it is shown again. Resolves to the answer, or to null if it was declined.
 * @template {object} Answer
 * @param {(how: How) => Promise<Answer>} run
 * @param {{question: string, detail?: string | ((preview: Answer) => string), yes: string,
 *   success: (answer: Answer) => string}} words
 */
export async function withPreview(run, { question, detail, yes, success }) {
  for (let isAgain = false; ; isAgain = true) {
    const preview = await run({ dry_run: true });
    const words = typeof detail === "function" ? detail(preview) : detail;
    if (words || isAgain || lossesOf(preview)) {
      const again =
        isAgain && note("warn", "Things have changed meanwhile, so nothing was done yet.");
      const shown = [again, words && el("p", {}, words), effectsNote(preview, "would")];
      if (!(await ask({ question, detail: shown, yes }))) return null;
    }
    try {
      const answer = await run({ "Expected-Losses": lossesOf(preview) });
      tellOutcome(answer, success(answer));
      return answer;
    } catch (error) {
      if (error.code !== "preview_outdated") throw error;
    }
  }
}

/** Says that a change is made, and lists whatever it has left without a vehicle. */
export function tellOutcome(answer, message) {
  if (!lossesOf(answer)) return done(message);
  done();
  openDialog("Done, at a cost", el("p", {}, message), effectsNote(answer, "did"));
}

const shortNote = ({ cluster_id: id, trips_on_stand_ins: lent }) =>
  note(
    "warn",
    `Cluster ${id} is then short of vehicles.`,
    lent > 0 &&
      ` It pays other clusters to serve ${count(lent, "trip")}, for as long as they have a vehicle free.`,
  );

export function effectsNote({ rentals = [], trips = [], short_clusters: short = [] }, tense) {
  const tally = (test) =>
    Object.entries({ rental: rentals, trip: trips })
      .flatMap(([noun, all]) => (all.some(test) ? count(all.filter(test).length, noun) : []))
      .join(" and ");
  const [lost, moved] = [tally(isLoss), tally((each) => !isLoss(each))];
  const would = tense === "would" ? " would be" : "";
  const rows = [...rentals, ...trips].filter(isLoss);
  return [
    note(
      lost ? "bad" : "good",
      el(
        "strong",
        {},
        lost ? `${lost}${would} left without a vehicle.` : "No rental or trip is lost.",
      ),
      moved && el("p", {}, `${moved}${would} moved to another vehicle or time.`),
    ),
    short.map(shortNote),
    lost && longTable(["What", "Outcome"], rows, lossCells),
  ];
}

// A member may not look up other households' trips.
const tripCell = (id) => (runsScheme() ? tripLabel(id) : "Another cluster's trip");

export const lossCells = (each) => [
  each.trip_id ? tripCell(each.trip_id) : ["Rental", hint(span(each.start, each.end))],
  [badge(LOSSES[each.change] ?? each.change, "bad"), each.cause && hint(causeWords(each.cause))],
];
