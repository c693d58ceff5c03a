// The Leaflet map, whose grid and scale make it usable with no tiles.

import { el } from "../core/dom.js";
import { state } from "../core/state.js";
import { graticule } from "./graticule.js";
import { addTiles } from "./tiles.js";

const REGION_ZOOM = 7;
const TOWN_ZOOM = 12;
const CLOSEST_FIT_ZOOM = 15;

export const latLng = ({ lat, lon }) => [lat, lon];

/** A canvas cannot read the style sheet's colours by itself. */
export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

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
    zoomSnap: 0.25,
    minZoom: 1,
    maxZoom: 18,
    worldCopyJump: true,
  });
  const { centre } = state.me;
  map.setView(centre ? latLng(centre) : [20, 0], centre ? TOWN_ZOOM : 1);
  graticule().addTo(map);
  const caption = addTiles(map);
  if (caption) addControl(map, "bottomright", caption);
  L.control.scale({ imperial: false }).addTo(map);
  new ResizeObserver(() => element.offsetHeight && map.invalidateSize()).observe(element);
  return map;
}

/** A landmark, for a key that may see no home and no cluster. */
export function markCentre(map) {
  if (!state.me.centre) return;
  const style = { radius: 4, color: colour("muted"), weight: 2, interactive: false };
  const label = { permanent: true, direction: "right", className: "landmark" };
  L.circleMarker(latLng(state.me.centre), style)
    .bindTooltip(el("span", {}, "Middle of the service area"), label)
    .addTo(map);
}

export function fit(map, places) {
  if (!places.length || !map.getContainer().offsetHeight) return;
  const options = { padding: [28, 28], maxZoom: CLOSEST_FIT_ZOOM, animate: false };
  map.invalidateSize().fitBounds(places.map(latLng), options);
}

export function bringIntoView(map, places) {
  const isInView = places.every((each) => map.getBounds().contains(latLng(each)));
  if (!isInView || map.getZoom() < REGION_ZOOM) fit(map, places);
}

export function addControl(map, position, element) {
  L.DomEvent.disableClickPropagation(element);
  return Object.assign(L.control({ position }), { onAdd: () => element }).addTo(map);
}
