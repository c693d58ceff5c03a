// Vehicles on the map. Each glides to the position that it last reported.

import { el } from "../core/dom.js";
import { icon } from "../core/icons.js";
import { latLng, withTooltip } from "./base.js";

const LOOKS = ["silent", "parked", "faded"];

/**
 * Gives `show(vehicles)`, where each has an id, a name, a place, and may be `silent`,
 * `parked` or `faded`.
 */
export function vehicleLayer(map, onClick) {
  const markers = new Map();
  const pane = map.createPane("vehicles");
  // A zoom moves every marker, and that must not look like driving.
  map.on("zoomstart", () => pane.classList.remove("gliding"));

  function add({ id, name, place }) {
    const html = el("span", { role: "img", "aria-label": `Vehicle ${name}` }, icon("Vehicles"));
    const look = L.divIcon({ className: "vehicle", html, iconSize: [20, 20] });
    const marker = L.marker(latLng(place), { icon: look, pane: "vehicles", keyboard: false });
    markers.set(id, Object.assign(withTooltip(marker, name).addTo(map), { name }));
    if (onClick) marker.on("click", () => onClick(id));
  }

  return (vehicles) => {
    const names = new Map(vehicles.map((each) => [each.id, each.name]));
    for (const [id, marker] of markers) {
      if (names.get(id) !== marker.name && markers.delete(id)) marker.remove();
    }
    pane.classList.add("gliding");
    for (const each of vehicles) {
      if (!markers.has(each.id)) add(each);
      const marker = markers.get(each.id).setLatLng(latLng(each.place));
      for (const look of LOOKS) marker.getElement().classList.toggle(look, Boolean(each[look]));
    }
  };
}
