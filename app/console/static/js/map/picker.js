// Filling a form's two places by clicking the map beside it, or by Enter on the map.

import { el } from "../core/dom.js";
import { state } from "../core/state.js";
import { bringIntoView, latLng, placeAt } from "./base.js";
import { line, sheet } from "./routes.js";

function pin(place, letter) {
  const icon = L.divIcon({ className: "pin", html: el("span", {}, letter), iconSize: [26, 26] });
  return L.marker(latLng(place), { icon, interactive: false, keyboard: false });
}

/** The map takes clicks only while the tab Book is open. `from` and `to` are fields for places. */
export function pickOnMap(map, { element, from, to }) {
  const tab = "Book";
  const show = sheet(map);
  const container = map.getContainer();

  function draw() {
    const [origin, destination] = state.tab === tab ? [from.read(), to.read()] : [];
    const link = origin && destination && line([origin, destination], "ink", { dashArray: "4 7" });
    show([link, origin && pin(origin, "A"), destination && pin(destination, "B")].filter(Boolean));
    bringIntoView(map, [origin, destination].filter(Boolean));
  }

  function pick(position) {
    if (state.tab !== tab) return;
    const target = from.read() && !to.read() ? to : from;
    to.set(null);
    target.choose(placeAt(position));
  }

  map.on("click", (event) => pick(event.latlng));
  container.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target === container) pick(map.getCenter());
  });
  for (const type of ["input", "cleared"]) element.addEventListener(type, draw);
  state.watch(["tab"], () => {
    container.classList.toggle("picking", state.tab === tab);
    draw();
  });
}
