// Choosing two places: by clicking the map, by Enter on the map, or by typing coordinates.

import { el } from "../core/dom.js";
import { field, fieldRow } from "../core/forms.js";
import { state } from "../core/state.js";
import { placeText } from "../core/words.js";
import { bringIntoView, latLng } from "./base.js";
import { line, sheet } from "./routes.js";

const COORDINATES = /^\s*([+-]?\d+(?:\.\d+)?)\s*[,;\s]\s*([+-]?\d+(?:\.\d+)?)\s*$/;

function placeIn(input) {
  const [, lat, lon] = (COORDINATES.exec(input.value) ?? []).map(Number);
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? { lat, lon } : null;
}

function pin(place, letter) {
  const icon = L.divIcon({ className: "pin", html: el("span", {}, letter), iconSize: [26, 26] });
  return L.marker(latLng(place), { icon, interactive: false, keyboard: false });
}

/** The map takes clicks only while `tab` is open. Each is told as an "input" event. */
export function placePicker(tab, { needsDestination }) {
  const input = (required) =>
    el("input", { required, placeholder: "latitude, longitude", autocomplete: "off" });
  const [from, to] = [input(true), input(needsDestination)];
  const element = fieldRow(field("From", from), field("To", to));
  const places = () => ({ origin: placeIn(from), destination: placeIn(to) });

  function attach(map) {
    const show = sheet(map);
    const container = map.getContainer();

    function draw() {
      const { origin, destination } = state.tab === tab ? places() : {};
      const link =
        origin && destination && line([origin, destination], "ink", { dashArray: "4 7" });
      show(
        [link, origin && pin(origin, "A"), destination && pin(destination, "B")].filter(Boolean),
      );
    }

    function pick(position) {
      if (state.tab !== tab) return;
      const target = placeIn(from) && !to.value ? to : from;
      const { lat, lng } = position.wrap();
      to.value = "";
      target.value = placeText({ lat, lon: lng });
      target.dispatchEvent(new Event("input", { bubbles: true }));
    }

    map.on("click", (event) => pick(event.latlng));
    container.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target === container) pick(map.getCenter());
    });
    element.addEventListener("input", () => {
      for (const each of [from, to]) {
        const isUsable = !each.value || placeIn(each);
        each.setCustomValidity(isUsable ? "" : "Write a latitude and a longitude: 48.137, 11.575");
      }
      draw();
    });
    element.addEventListener("change", () => {
      bringIntoView(map, Object.values(places()).filter(Boolean));
    });
    element.addEventListener("cleared", draw);
    state.watch(["tab"], () => {
      container.classList.toggle("picking", state.tab === tab);
      draw();
    });
  }

  function clear() {
    from.value = to.value = "";
    element.dispatchEvent(new Event("cleared"));
  }

  return { element, places, attach, clear };
}
