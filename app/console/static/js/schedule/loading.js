// Reads the chosen day's schedule into `state.schedule`.

import { get, getAll } from "../core/api.js";
import { dayOf, iso, now, periodOf } from "../core/clock.js";
import { mentions } from "../core/feed.js";
import { learnLabels } from "../core/names.js";
import { state } from "../core/state.js";
import { learnTrips } from "../core/trip_labels.js";
import { naturalOrder } from "../core/words.js";
import { blocksOf } from "./blocks.js";

const MAX_CLUSTERS_NAMED = 25;

let lastReading = Promise.resolve();
let hasLookedAhead = false;

/** Readings take turns, so that a slow one never overwrites a later one. */
function inTurn(read) {
  lastReading = lastReading.then(read, read);
  return lastReading;
}

/** Reads only the clusters that rentals' events touch, and everything after other events. */
export async function catchUp(events) {
  if (events && mentions(events, "plan.", "cluster.")) hasLookedAhead = false;
  await inTurn(() => {
    const ids = events && clustersTouched(events);
    return ids && ids.length <= MAX_CLUSTERS_NAMED ? readClusters(ids) : readDay();
  });
  if (mentions(events, "household", "plan.")) {
    state.set({ homes: await getAll("admin/households", "households") });
  }
}

export const showChosenDay = () => inTurn(() => isDayShown() || readDay());

/** Ahead of the feed, after a change that was made here. */
export const rereadRental = ({ id, vehicle_id }) =>
  catchUp([{ type: "rental.changed", data: { rental_id: id, vehicle_id } }]);

const isDayShown = () => state.schedule?.period.day === state.day;

function clustersTouched(events) {
  if (!isDayShown() || !events.every((each) => each.type.startsWith("rental."))) return null;
  const { vehicles, blocks } = state.schedule;
  const rentalIds = new Set(events.map((each) => each.data.rental_id));
  const clusterOf = new Map(vehicles.map((each) => [each.id, each.clusterId]));
  const ids = new Set([
    ...events.map((each) => clusterOf.get(each.data.vehicle_id)),
    ...blocks.filter((each) => rentalIds.has(each.rental?.id)).map((each) => each.clusterId),
  ]);
  return ids.has(undefined) ? null : [...ids];
}

async function readDay() {
  const period = periodOf(state.day);
  const [planned, listed] = await Promise.all([plannedClusters(period), get("admin/clusters")]);
  const unplanned = listed.clusters.map((each) => ({ ...each, vehicles: [], unplanned: [] }));
  const schedule = scheduleOf(period, [...unplanned, ...planned]);
  const day = await betterDay(schedule);
  if (day) {
    state.set({ day });
    return readDay();
  }
  return state.set({ schedule });
}

async function readClusters(ids) {
  const { period, clusters } = state.schedule;
  const fresh = await plannedClusters(period, ids);
  state.set({ schedule: scheduleOf(period, [...clusters, ...fresh]) });
}

async function plannedClusters(period, cluster) {
  const query = { since: iso(period.start), until: iso(period.end), cluster, empty_drives: true };
  const { clusters, unplanned } = await get("admin/schedule", query);
  learnLabels(clusters.flatMap((each) => each.vehicles).map((each) => [each.id, each.label]));
  await learnTrips([clusters, unplanned]);
  return clusters.map((each) => ({
    ...each,
    unplanned: unplanned.filter((trip) => trip.cluster_id === each.id),
    vehicles: each.vehicles.map((vehicle) => vehicleOf(vehicle, each, period)).sort(byId),
  }));
}

function vehicleOf(vehicle, cluster, period) {
  const blocks = blocksOf(vehicle, cluster.id, period);
  const { id, seats, retired, features, label, battery } = vehicle;
  const atRisk = blocks.some((each) => each.atRisk);
  const { id: clusterId, stale } = cluster;
  return { id, seats, retired, features, label, battery, clusterId, stale, blocks, atRisk };
}

const byId = (a, b) => naturalOrder(a.id, b.id);

/** Of two entries for one cluster, the later counts. */
function scheduleOf(period, entries) {
  const clusters = [...new Map(entries.map((each) => [each.id, each])).values()].sort(byId);
  const vehicles = clusters.flatMap((each) => each.vehicles);
  return { period, clusters, vehicles, blocks: vehicles.flatMap((each) => each.blocks) };
}

/** Until the user chooses a day, an empty one gives way to the first that has anything. */
async function betterDay({ period, vehicles, blocks }) {
  const isEmpty = vehicles.length > 0 && blocks.every((each) => each.kind === "free");
  if (!isEmpty || state.isDayChosen || hasLookedAhead) return null;
  const { clusters } = await get("admin/schedule", { since: iso(now()) });
  hasLookedAhead = true;
  const first = clusters
    .flatMap((each) => each.vehicles)
    .flatMap(({ stops, rentals }) => [stops[0]?.at, rentals[0]?.start])
    .reduce((least, time) => (time ? Math.min(least, Date.parse(time)) : least), Infinity);
  if (first === Infinity || state.isDayChosen) return null;
  return dayOf(first) === period.day ? null : dayOf(first);
}
