// The whole scheme on the map: homes, clusters, vehicles and the day's routes, and the selection on top.

import { button, el } from "../core/dom.js";
import { icon } from "../core/icons.js";
import { vehicleName } from "../core/names.js";
import { state } from "../core/state.js";
import { count } from "../core/words.js";
import { metresBetween } from "../places/names.js";
import { selectCluster, selected } from "../schedule/selection.js";
import { addControl, bringIntoView, colour, fit, latLng, withTooltip } from "./base.js";
import { blockLayers, line, sheet } from "./routes.js";
import { vehicleLayer } from "./vehicles.js";

// Beyond this many, markers shrink, so that a city stays legible.
const MANY_CLUSTERS = 100;
const AT_BASE_M = 40;
const OUTSKIRTS_SHARE = 0.05;

export function showScheme(map) {
  const [showHomes, showOverview, showSelection] = [sheet(map), sheet(map), sheet(map)];
  let background = [];
  let hasFitted = false;
  let lastSelection = state.selection;

  state.watch(["homes"], ({ homes }) => {
    const style = { radius: 1.5, stroke: false, fillColor: colour("muted"), fillOpacity: 0.5 };
    const dot = (home) => L.circleMarker(latLng(home), { ...style, interactive: false });
    showHomes(homes.map(dot)).bringToBack();
  });
  state.watch(["schedule", "homes"], ({ schedule }) => {
    if (!schedule) return;
    background = ["ride", "rental"].map((kind) => allRoutes(schedule, kind));
    showOverview([background, clusterMarkers(schedule.clusters)]);
    if (hasFitted || !everywhere().length || !map.getContainer().offsetHeight) return;
    fit(map, withoutOutskirts(everywhere()));
    hasFitted = true;
  });
  state.watch(["schedule", "homes", "selection"], ({ selection }) => {
    const chosen = selected();
    for (const routes of background) fade(routes, chosen.cluster ? 0.35 : 1);
    showSelection(chosen.cluster ? selectionLayers(chosen) : []);
    if (selection !== lastSelection) follow(map, chosen);
    lastSelection = selection;
  });
  const showChargers = sheet(map);
  state.watch(["chargers"], ({ chargers }) => showChargers(chargers.map(chargerMarker)));
  const showVehicles = vehicleLayer(map, (vehicleId) => {
    if (state.tab !== "Book") state.set({ tab: "Vehicles", vehicleId });
  });
  state.watch(["positions", "schedule", "selection"], () => showVehicles(vehiclesShown()));
  addControl(map, "bottomright", legend());
  const showAll = () => selectCluster(undefined);
  addControl(map, "topright", button("Show all", showAll, { class: "map-button" }));
}

/** @param {Api["ChargerOut"]} charger */
function chargerMarker(charger) {
  const { charger_id: id, plugs, kw, out_of_order: isOut } = charger;
  const text = `Charger ${id}: ${isOut ? "out of order" : `${count(plugs, "plug")} of ${kw} kW`}`;
  const html = el("span", { role: "img", "aria-label": text }, icon("Charger"));
  // It stands beside its place, since that is often a cluster's base.
  const look = L.divIcon({
    className: `charger${isOut ? " out" : ""}`,
    html,
    iconSize: [13, 13],
    iconAnchor: [17, 15],
  });
  return withTooltip(L.marker(latLng(charger), { icon: look, keyboard: false }), text);
}

function vehiclesShown() {
  const { cluster: chosen } = selected();
  const clusterOf = new Map(
    state.schedule?.clusters.flatMap((it) => it.vehicles.map(({ id }) => [id, it])),
  );
  return state.positions.map(({ vehicle_id: id, silent, broken_down: isBroken, ...place }) => {
    const cluster = clusterOf.get(id);
    const parked = cluster?.base && metresBetween(cluster.base, place) < AT_BASE_M;
    return {
      id,
      name: vehicleName(id),
      place,
      silent: silent || isBroken,
      parked,
      faded: chosen && cluster !== chosen,
    };
  });
}

function everywhere() {
  const bases = state.schedule?.clusters.flatMap((each) => each.base ?? []) ?? [];
  return [...bases, ...state.homes];
}

/** A few far homes would shrink a city to a blot. */
function withoutOutskirts(places) {
  if (places.length <= MANY_CLUSTERS) return places;
  const cut = Math.floor(places.length * OUTSKIRTS_SHARE);
  const [lats, lons] = ["lat", "lon"].map((axis) =>
    places.map((each) => each[axis]).sort((a, b) => a - b),
  );
  return [cut, -1 - cut].map((index) => ({ lat: lats.at(index), lon: lons.at(index) }));
}

/** One layer for thousands of routes. */
const allRoutes = ({ blocks }, kind) =>
  line([], kind, { weight: 1.25 }).setLatLngs(
    blocks.filter((each) => each.kind === kind).map((each) => each.places.map(latLng)),
  );

/** The more routes there are, the fainter each is. */
function fade(routes, factor) {
  const opacity = Math.min(0.6, 0.05 + 1.5 / Math.sqrt(routes.getLatLngs().length));
  routes.setStyle({ opacity: opacity * factor });
}

function clusterMarkers(clusters) {
  const scale = clusters.length > MANY_CLUSTERS ? 2.6 : 4;
  const [good, warn, bad] = ["cluster", "stale", "bad"].map(colour);
  const marker = (cluster) => {
    const atRisk = cluster.vehicles.some((each) => each.atRisk);
    const dot = L.circleMarker(latLng(cluster.base), {
      radius: 1 + scale * Math.sqrt(Math.max(1, cluster.fleet_size)),
      color: "#fff",
      weight: 1.25,
      fillColor: atRisk ? bad : cluster.stale ? warn : good,
      fillOpacity: 0.9,
    });
    return withTooltip(dot, clusterText(cluster)).on("click", () => {
      // While a rental is being placed, a click is a place.
      if (state.tab !== "Book")
        state.set({ tab: "Clusters", selection: { clusterId: cluster.id } });
    });
  };
  return clusters.filter((each) => each.base).map(marker);
}

const clusterText = ({ id, households, fleet_size }) =>
  `${id}: ${count(households.length, "household")}, ${count(fleet_size, "vehicle")}`;

function homesOf(cluster) {
  const members = new Set(cluster.households);
  return state.homes.filter((each) => members.has(each.household_id));
}

const blocksShown = ({ cluster, vehicle }) =>
  (vehicle ? [vehicle] : cluster.vehicles).flatMap((each) => each.blocks);

function selectionLayers(chosen) {
  const { cluster, block } = chosen;
  const style = { radius: 4, color: "#fff", weight: 1.5, fillColor: colour("ink"), fillOpacity: 1 };
  const home = (each) =>
    withTooltip(L.circleMarker(latLng(each), style), `Home of ${each.household_id}`);
  const ring = { radius: 15, color: colour("ink"), weight: 2, fill: false, interactive: false };
  const isSingledOut = block?.places.length > 0;
  return [
    blocksShown(chosen).map((each) => blockLayers(each, { opacity: isSingledOut ? 0.45 : 0.9 })),
    homesOf(cluster).map(home),
    cluster.base ? L.circleMarker(latLng(cluster.base), ring) : [],
    isSingledOut ? blockLayers(block, { weight: 5 }) : [],
  ];
}

function follow(map, chosen) {
  if (!chosen.cluster) return fit(map, everywhere());
  if (chosen.block?.places.length) return bringIntoView(map, chosen.block.places);
  const places = [
    ...homesOf(chosen.cluster),
    ...blocksShown(chosen).flatMap((each) => each.places),
  ];
  return fit(map, places);
}

function legend() {
  const names = {
    cluster: "Cluster",
    stale: "Stale",
    risk: "At risk",
    car: "Vehicle",
    plug: "Charger",
  };
  const entry = ([kind, name]) => el("li", {}, el("i.dot", { class: kind }), name);
  return el("ul.legend.map-legend", {}, Object.entries(names).map(entry));
}
