// Routes are straight lines between stops: the API gives times, and no road shapes.

import { timeOf } from "../core/clock.js";
import { el } from "../core/dom.js";
import { tripName } from "../core/trip_labels.js";
import { colour, latLng, withTooltip } from "./base.js";

export const line = (places, kind, style) =>
  L.polyline(places.map(latLng), {
    color: colour(kind),
    weight: 2.5,
    dashArray: kind === "empty" ? "2 6" : null,
    interactive: false,
    ...style,
  });

/** A filled dot where a drive ends, and a ring where it starts. */
function stopDot(place, kind, isStart, text) {
  const [color, fillColor] = isStart ? [colour(kind), "#fff"] : ["#fff", colour(kind)];
  const style = { radius: isStart ? 4 : 5, weight: 2, color, fillColor, fillOpacity: 1 };
  return withTooltip(L.circleMarker(latLng(place), style), text);
}

/** A dot whose name is always shown. */
export function landmark(place, name, direction = "top") {
  const style = { radius: 5, color: "#fff", weight: 2, fillColor: colour("ink"), fillOpacity: 1 };
  const offset = [0, direction === "top" ? -2 : 2];
  const options = { permanent: true, direction, offset, className: "landmark" };
  const label = /** @type {L.TooltipOptions} */ (options);
  const dot = L.circleMarker(latLng(place), { ...style, interactive: false });
  return dot.bindTooltip(el("span.landmark-name", {}, name), label);
}

function stopLayers(stops, style) {
  const dots = stops.map((stop) => {
    const isStart = stop.kind === "pickup";
    const what = `${isStart ? "Pick-up" : "Drop-off"}, ${tripName(stop.trip_id)}`;
    return stopDot(stop, "ride", isStart, `${timeOf(stop.at)} ${what}`);
  });
  return [line(stops, "ride", style), ...dots];
}

const rentalLayers = ({ origin, destination, start, end }, style) => [
  line([origin, destination], "rental", style),
  stopDot(origin, "rental", true, `${timeOf(start)} Rental starts`),
  stopDot(destination, "rental", false, `${timeOf(end)} Rental ends`),
];

export function blockLayers(block, style) {
  if (block.kind === "ride") return stopLayers(block.places, style);
  if (block.kind === "rental") return rentalLayers(block.rental, style);
  return block.places.length ? [line(block.places, block.kind, style)] : [];
}

/** A group on the map whose content `show(layers)` replaces. */
export function sheet(map) {
  const group = L.featureGroup().addTo(map);
  return (layers) => {
    group.clearLayers();
    for (const layer of layers.flat(Infinity)) group.addLayer(layer);
    return group;
  };
}
