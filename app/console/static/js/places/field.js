// A field for a place. It suggests saved places, finds streets and names, and opens a map.

import { get } from "../core/api.js";
import { button, el, refill } from "../core/dom.js";
import { pause } from "../core/feed.js";
import { field, named } from "../core/forms.js";
import { plainWords } from "../core/problems.js";
import { state } from "../core/state.js";
import { chooseOnMap } from "./map_dialog.js";
import { meanwhile, nameOf, rememberName, savedName } from "./names.js";

/** @typedef {{lat: number, lon: number}} Place */
/** @typedef {Got<"households/{id}/places">["places"][number]} SavedPlace */

const TYPING_MS = 200;
const COORDINATES = /^\s*([+-]?\d+(?:\.\d+)?)\s*[,;\s]\s*([+-]?\d+(?:\.\d+)?)\s*$/;

const hasStreets = () => state.streets?.status === "ready";

function typedPlace(text) {
  const [, lat, lon] = (COORDINATES.exec(text) ?? []).map(Number);
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? { lat, lon } : null;
}

/**
 * A change of its place is told as an "input" event. `saved` defaults to the member's places.
 * @param {{name?: string, value?: Place, required?: boolean, placeholder?: string, saved?: SavedPlace[]}} options
 */
export function placeField(label, options = {}) {
  const { name = "lat lon", value = null, required = true, placeholder, saved } = options;
  const savedPlaces = () => saved ?? state.household?.places ?? [];
  /** @type {Place} */
  let place = null;
  let choices = [];
  let active = -1;
  // Counts changes, so that a late answer about an older one is dropped.
  let version = 0;

  const input = el("input", {
    role: "combobox",
    required,
    autocomplete: "off",
    maxlength: 100,
    placeholder: placeholder ?? (hasStreets() ? "Street or place" : "Choose on the map"),
    "aria-autocomplete": "list",
    "aria-expanded": "false",
    onclick: () => suggest(place ? "" : input.value),
    onfocus: () => input.select(),
    onblur: close,
    oninput: onTyping,
    onkeydown,
  });
  const labelled = field(label, named(name, input));
  const list = el("ul.choices", { role: "listbox", id: `${input.id}-list`, hidden: true });
  const nothing = el("small", { "aria-live": "polite" });
  list.setAttribute("aria-label", "Suggestions");
  // A press on the list must not take the focus, which would close it.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  input.setAttribute("aria-controls", list.id);
  const onMap = async () => choose(await chooseOnMap(label, place, savedPlaces()));
  const mapButton = button("Map", onMap, { "aria-label": `Choose on the map: ${label}` });
  const row = el("div.with-button", {}, labelled, mapButton);
  const element = el("div.place-field", {}, row, list, nothing);

  function onTyping() {
    place = typedPlace(input.value);
    const isUsable = place || !input.value;
    input.setCustomValidity(isUsable ? "" : "Choose one of the suggestions, or use the map.");
    if (place) close();
    else suggest(input.value);
  }

  async function suggest(text) {
    const [asked, wanted] = [++version, text.trim().toLowerCase()];
    const own = savedPlaces()
      .filter((each) => each.name.toLowerCase().includes(wanted))
      .map((each) => ({ ...each, name: savedName(each), area: "Saved place" }));
    show(own);
    if (wanted.length < 2) return;
    await pause(TYPING_MS);
    if (asked !== version) return;
    const { lat, lon } = savedPlaces()[0] ?? state.me.centre ?? {};
    try {
      const { matches } = await get("map/search", { q: wanted, lat, lon });
      if (asked !== version) return;
      show([...own, ...matches]);
      const why = hasStreets() ? "Nothing has that name." : "This scheme has no street names.";
      if (!choices.length) nothing.textContent = `${why} You can choose on the map.`;
    } catch (error) {
      nothing.textContent = plainWords(error);
    }
  }

  function show(found) {
    [choices, active, nothing.textContent] = [found, -1, ""];
    const option = (each, index) =>
      el(
        "li",
        { role: "option", id: `${list.id}-${index}`, onclick: () => choose(each) },
        el("span", {}, each.name),
        each.area && el("small", {}, each.area),
      );
    refill(list, choices.map(option));
    list.hidden = !choices.length;
    list.scrollIntoView({ block: "nearest" });
    input.setAttribute("aria-expanded", choices.length > 0);
    input.removeAttribute("aria-activedescendant");
  }

  function close() {
    version++;
    show([]);
  }

  function onkeydown(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!choices.length) {
      if (step) suggest(place ? "" : input.value);
      return;
    }
    if (step) {
      active = (Math.max(active, step < 0 ? 0 : -1) + step + choices.length) % choices.length;
      for (const [at, each] of [...list.children].entries()) {
        each.setAttribute("aria-selected", at === active);
      }
      input.setAttribute("aria-activedescendant", list.children[active].id);
    } else if (event.key === "Enter") choose(choices[Math.max(active, 0)]);
    else if (event.key === "Escape") close();
    else return;
    event.preventDefault();
  }

  function choose(chosen) {
    if (!chosen) return;
    if (chosen.kind) rememberName(chosen, chosen.name);
    set(chosen);
    element.dispatchEvent(new Event("input", { bubbles: true }));
  }

  function set(chosen) {
    place = chosen && { lat: chosen.lat, lon: chosen.lon };
    const shown = place;
    const words = place ? nameOf(place, savedPlaces()) : "";
    input.value = typeof words === "string" ? words : meanwhile(place);
    words.then?.((text) => {
      if (shown === place) input.value = text;
    });
    input.setCustomValidity("");
    close();
  }

  set(value);
  return { element, input, read: () => place, set, choose };
}
