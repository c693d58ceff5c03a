// Why a cluster needs its fleet, with the windows of the trips that prove it.

import { getAll } from "../core/api.js";
import { dayName, dayOf, instantOf, timeOf } from "../core/clock.js";
import { badge, button, el, hint, longList, note, refill } from "../core/dom.js";
import { inBackground, pause } from "../core/feed.js";
import { splitOccurrence, withoutDay } from "../core/occurrences.js";
import { plainly, problemNote } from "../core/problems.js";
import { tripName, tripNames } from "../core/trip_labels.js";
import { count, duration } from "../core/words.js";
import { reveal } from "../schedule/selection.js";

// Someone who is only passing through the timeline's rows needs no trips.
const LINGER_MS = 150;

// The last chart drawn, so that each reading of the schedule does not fetch its trips again.
let last = {};

export function explanation(cluster) {
  // With a register, the proof is the advice's: the plan itself uses whatever vehicles there are.
  const { explanation: proof, lower_bound: least } = cluster.advice ?? cluster;
  const { summary, clashing_trips: clashing, forcing_trips: forcing, shifts } = proof;
  // The explanation is of the fewest vehicles, leaving out those that only buy punctuality.
  const needed = cluster.advised_fleet_size - (cluster.punctuality?.added_vehicles ?? 0);
  const isProven = needed === least;
  const bound = isProven ? badge("Proven minimum", "good") : badge(`At least ${least}`);
  const ways = [
    ...shifts.map(
      ({ trip_id: id, shift_s: shift }) =>
        `Move ${tripNames([id])} ${duration(Math.abs(shift))} ${shift < 0 ? "earlier" : "later"}.`,
    ),
    `Do without ${tripNames(forcing)}.`,
  ];
  // The chart gives the day.
  const reason = clashing.reduce((text, id) => text.replace(id, () => withoutDay(id)), summary);
  return [
    el("div.item-head", {}, el("h3", {}, `Why ${count(needed, "vehicle")}`), bound),
    el("p", {}, plainly(reason)),
    clashChart(cluster, clashing),
    forcing.length > 0 &&
      note(
        "offer",
        el("h3", {}, "To need one vehicle fewer"),
        ways.map((way) => el("p", {}, way)),
        shifts.length > 0 && hint("Any one of these is enough."),
      ),
    spareNote(cluster.explanation.lost_with_one_out),
  ];
}

const spareNote = (lost) =>
  lost.length > 0 &&
  note(
    "offer",
    el("h3", {}, "What a spare would save"),
    el("p", {}, `On a day with one vehicle out, these have no vehicle: ${tripNames(lost)}.`),
  );

function clashChart({ id, households, stale }, tripIds) {
  if (!tripIds.length) return null;
  const subject = JSON.stringify([id, tripIds, stale]);
  if (last.subject === subject) return last.chart;
  const chart = el("div");
  last = { subject, chart };

  async function draw() {
    await pause(LINGER_MS);
    if (last.chart !== chart) return;
    const owned = households.map((id) => getAll("households/{id}/trips", "trips", { id }));
    const trips = new Map((await Promise.all(owned)).flat().map((each) => [each.trip_id, each]));
    refill(chart, windowBars(tripIds.flatMap((each) => windowOf(each, trips) ?? [])));
  }

  draw().catch((error) => {
    last = {};
    // A household that was removed since the plan has no trips to show.
    if (error.code !== "not_found") refill(chart, problemNote(error));
  });
  return chart;
}

/** An occurrence keeps its trip's time of day. */
function windowOf(id, trips) {
  const { tripId, day } = trips.has(id) ? { tripId: id } : splitOccurrence(id);
  const trip = trips.get(tripId);
  if (!trip) return null;
  const [first, end] = [trip.earliest_departure, trip.latest_arrival].map(Date.parse);
  const start = day ? instantOf(`${day}T${timeOf(first)}`) : first;
  return { id, trip, start, end: start + end - first };
}

function windowBars(windows) {
  if (!windows.length) return null;
  const from = Math.min(...windows.map((each) => each.start));
  const length = Math.max(...windows.map((each) => each.end)) - from;
  const percent = (ms) => `${(100 * ms) / length}%`;
  const item = ({ id, trip, start, end }) => {
    const style = { marginLeft: percent(start - from), width: percent(end - start) };
    const about = tripName(id) === trip.trip_id ? [trip.household_id, trip.purpose] : [];
    const name = [tripName(id), ...about].filter(Boolean).join(" · ");
    const content = [
      el(
        "span.item-head",
        {},
        el("span", {}, name),
        el("time", {}, `${timeOf(start)} – ${timeOf(end)}`),
      ),
      el("span.window", {}, el("i", { style })),
    ];
    const show = () => inBackground(reveal(dayOf(start), (each) => each.tripIds?.includes(id)));
    return el("li", {}, button(content, show, { class: "item", "data-key": `trip ${id}` }));
  };
  return [
    hint(`Their windows, on ${dayName(dayOf(from))}`),
    longList(item).show(windows.sort((a, b) => a.start - b.start)),
  ];
}
