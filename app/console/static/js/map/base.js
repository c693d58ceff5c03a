// The Leaflet map. Behind everything lie the operator's tiles or streets, or else a grid.

import { el } from "../core/dom.js";
import { refresh } from "../core/feed.js";
import { state } from "../core/state.js";
import { graticule } from "./graticule.js";
import { addStreets } from "./streets.js";
import { addTiles } from "./tiles.js";

const REGION_ZOOM = 7;
const TOWN_ZOOM = 12;
const CLOSEST_FIT_ZOOM = 15;

/** @returns {L.LatLngTuple} */
export const latLng = ({ lat, lon }) => [lat, lon];

export function placeAt(position) {
  const { lat, lng } = position.wrap();
  return { lat: Number(lat.toFixed(6)), lon: Number(lng.toFixed(6)) };
}

/** A canvas cannot read the style sheet's colours by itself. */
export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// What is drawn has its colours built in, so it is drawn again.
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", refresh);

/** Leaflet takes a string as HTML, so it is only ever handed elements. */
export const withTooltip = (layer, text) =>
  layer.bindTooltip(() => el("span", {}, text), { direction: "top", offset: [0, -6] });

export const mapElement = () =>
  el("div.map.card", {
    role: "application",
    "aria-label": "Map. Arrow keys move it, and plus and minus zoom.",
  });

/** The element must be on the page already. */
export function createMap(element) {
  const map = L.map(element, {
    renderer: L.canvas({ tolerance: 3 }),
    attributionControl: false,
    // Leaflet drops a change of view that is asked for during an animated zoom.
    zoomAnimation: false,
    // A name that is drawn again would otherwise flicker, and show twice while it fades.
    fadeAnimation: false,
    zoomSnap: 0.25,
    minZoom: 1,
    maxZoom: 18,
    worldCopyJump: true,
  });
  const { centre } = state.me;
  map.setView(centre ? latLng(centre) : [20, 0], centre ? TOWN_ZOOM : 1);
  addBackground(map);
  L.control.scale({ imperial: false }).addTo(map);
  const resizing = new ResizeObserver(() => element.offsetHeight && map.invalidateSize());
  resizing.observe(element);
  map.on("unload", () => resizing.disconnect());
  return map;
}

function addBackground(map) {
  const grid = graticule().addTo(map);
  const tilesCredit = addTiles(map);
  if (tilesCredit) addControl(map, "bottomright", tilesCredit);
  let isDrawn = false;
  state.watch(["streets"], ({ streets }) => {
    if (isDrawn || streets?.status !== "ready" || !map.getContainer().isConnected) return;
    isDrawn = true;
    // Even over tiles the names come from the extract, so it is credited.
    if (tilesCredit?.textContent !== streets.credit) {
      addControl(map, "bottomright", el("div.map-credit", {}, streets.credit));
    }
    if (!state.me.centre) fit(map, streets.corners);
    if (tilesCredit) return;
    grid.remove();
    addStreets(map);
  });
}

/** A landmark, for a key that may see no home, on a map that has no streets. */
export function markCentre(map) {
  if (!state.me.centre || state.streets.status !== "none") return;
  const style = { radius: 4, color: colour("muted"), weight: 2, interactive: false };
  /** @type {L.TooltipOptions} */
  const label = { permanent: true, direction: "right", className: "landmark" };
  L.circleMarker(latLng(state.me.centre), style)
    .bindTooltip(el("span", {}, "Middle of the service area"), label)
    .addTo(map);
}

export function fit(map, places, padding = [44, 36]) {
  if (!places.length || !map.getContainer().offsetHeight) return;
  const options = { padding, maxZoom: CLOSEST_FIT_ZOOM, animate: false };
  map.invalidateSize().fitBounds(places.map(latLng), options);
}

export function bringIntoView(map, places) {
  const isInView = places.every((each) => map.getBounds().contains(latLng(each)));
  if (!isInView || map.getZoom() < REGION_ZOOM) fit(map, places);
}

export function addControl(map, position, element) {
  L.DomEvent.disableClickPropagation(element);
  return Object.assign(new L.Control({ position }), { onAdd: () => element }).addTo(map);
}
