// What places are called: a name that the user knows them by, or else the street map's.

import { post } from "../core/api.js";
import { batched } from "../core/batching.js";
import { el } from "../core/dom.js";
import { state } from "../core/state.js";
import { capitalised, placeText } from "../core/words.js";

const MAX_AT_ONCE = 50;
const SAME_PLACE_M = 30;

// Each place's name, or a promise of it.
const known = new Map();

const lookUp = batched(MAX_AT_ONCE, async (places) => {
  await streetsIndexed;
  return (await post("map/names", { body: { places } })).names;
});

const streetsIndexed = new Promise((resolve) => {
  state.watch(["streets"], ({ streets }) => streets && streets.status !== "indexing" && resolve());
});

export const rememberName = (place, name) => known.set(placeText(place), name);
export const savedName = ({ name }) => (name === "home" ? capitalised(name) : name);
export const metresBetween = (one, other) =>
  L.latLng(one.lat, one.lon).distanceTo([other.lat, other.lon]);

export const isSamePlace = (one, other) => metresBetween(one, other) < SAME_PLACE_M;

/** A string if the name is at hand, and otherwise a promise of one. */
export function nameOf(place, saved = state.household?.places ?? []) {
  const own = saved.find((each) => isSamePlace(each, place));
  if (own) return savedName(own);
  const key = placeText(place);
  if (known.has(key)) return known.get(key);
  if (!["ready", "indexing"].includes(state.streets?.status)) return unnamed(place);
  const remember = (name) => {
    // Null is the map's answer for a place with no name. After a failure it is asked again.
    if (name === undefined) known.delete(key);
    else known.set(key, name ?? unnamed(place));
    return name ?? unnamed(place);
  };
  known.set(key, lookUp({ lat: place.lat, lon: place.lon }).then(remember));
  return known.get(key);
}

/** An element that fills itself in once the name is known. */
export function placeLabel(place, saved) {
  const name = nameOf(place, saved);
  const label = el("span", {}, typeof name === "string" ? name : meanwhile(place));
  name.then?.((text) => (label.textContent = text));
  return label;
}

/** "Home → School", or the one place where both are the same. */
export const routeLabel = ({ origin, destination }, saved) =>
  el(
    "span.route",
    {},
    placeLabel(origin, saved),
    placeText(origin) !== placeText(destination) && [" → ", placeLabel(destination, saved)],
  );

/** What stands for a name until it is known. Indexing a large street map takes minutes. */
export const meanwhile = (place) => (state.streets?.status === "indexing" ? unnamed(place) : "…");

const unnamed = ({ lat, lon }) => `Pin at ${lat.toFixed(3)}, ${lon.toFixed(3)}`;
