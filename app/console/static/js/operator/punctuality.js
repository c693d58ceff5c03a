// How punctual a cluster's plan is expected to be, and what one more vehicle would buy.

import { badge, el, hint, itemHead, table } from "../core/dom.js";
import { withoutDay } from "../core/occurrences.js";
import { tripLabel } from "../core/trip_labels.js";
import { count, percent } from "../core/words.js";

export function punctualityPart(punctuality) {
  if (!punctuality?.trips) return null;
  const { on_time_target: target, added_vehicles: added } = punctuality;
  // A trip that repeats is listed once, on its worst day.
  const byTrip = Map.groupBy(punctuality.riskiest_trips, (each) => withoutDay(each.trip_id));
  const riskiest = [...byTrip.values()].map(([worst]) => worst);
  const [onTime, withOneMore, atBest] = [
    punctuality.late_share,
    punctuality.late_share_with_one_more_vehicle,
    punctuality.unavoidable_late_share,
  ].map((late) => percent(1 - late));
  const gain = withOneMore === onTime ? "would not improve that" : `would make that ${withOneMore}`;
  const cells = (each) => [
    tripLabel(each.trip_id),
    percent(each.late_chance),
    percent(each.unavoidable_chance),
  ];
  return [
    itemHead(
      el("h3", {}, `${onTime} expected on time`),
      target &&
        (punctuality.meets_target
          ? badge("Meets its target", "good")
          : badge("Below its target", "warn")),
    ),
    el("p", {}, `One more vehicle ${gain}. With a vehicle for each trip it would be ${atBest}.`),
    added > 0 && hint(`The fleet has ${count(added, "vehicle")} only to be on time.`),
    riskiest.length > 0 && table(["Riskiest trips", "Late", "At best"], riskiest.map(cells)),
    riskiest.length > 0 &&
      hint("Each trip's chance of being late. At best, it has a vehicle to itself."),
  ];
}
