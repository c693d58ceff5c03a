// What places are called: a name that the user knows them by, or else the street map's.

import { post } from "../core/api.js";
import { el } from "../core/dom.js";
import { state } from "../core/state.js";
import { capitalised, placeText } from "../core/words.js";

const MAX_AT_ONCE = 50;
const SAME_PLACE_M = 30;

// Each place's name, or a promise of it.
const known = new Map();
let asked = [];

export const rememberName = (place, name) => known.set(placeText(place), name);
export const savedName = ({ name }) => (name === "home" ? capitalised(name) : name);
export const metresBetween = (one, other) =>
  L.latLng(one.lat, one.lon).distanceTo([other.lat, other.lon]);

/** A string if the name is at hand, and otherwise a promise of one. */
export function nameOf(place, saved = state.household?.places ?? []) {
  const own = saved.find((each) => metresBetween(each, place) < SAME_PLACE_M);
  if (own) return savedName(own);
  const key = placeText(place);
  if (known.has(key)) return known.get(key);
  if (state.streets?.status !== "ready") return unnamed(place);
  known.set(key, new Promise((resolve) => asked.push({ place, key, resolve })));
  if (asked.length === 1) queueMicrotask(lookUp);
  return known.get(key);
}

/** An element that fills itself in once the name is known. */
export function placeLabel(place, saved) {
  const name = nameOf(place, saved);
  const label = el("span", {}, typeof name === "string" ? name : "…");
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

const unnamed = ({ lat, lon }) => `Pin at ${lat.toFixed(3)}, ${lon.toFixed(3)}`;

async function lookUp() {
  const all = asked;
  asked = [];
  while (all.length) {
    const batch = all.splice(0, MAX_AT_ONCE);
    const places = batch.map(({ place: { lat, lon } }) => ({ lat, lon }));
    const answer = await post("map/names", { places }).catch(() => null);
    batch.forEach(({ place, key, resolve }, index) => {
      const name = answer?.names[index] ?? unnamed(place);
      if (answer) known.set(key, name);
      else known.delete(key);
      resolve(name);
    });
  }
}
