// Map tiles, if the operator has named a server for them.

import { el } from "../core/dom.js";
import { setting } from "../core/page_settings.js";

/** Returns the line to show on the map: the tiles' credit, or why there are none. */
export function addTiles(map) {
  const [url, credit] = [setting("tiles-url"), setting("tiles-credit")];
  if (!url) return null;
  const caption = el("div.map-credit", {}, credit);
  const unknown = url.match(/\{(?![zxyr]\})[^}]*\}/);
  if (unknown) {
    caption.textContent = `No tiles: COFLEET_MAP_TILES_URL cannot hold ${unknown[0]}.`;
  } else {
    // Public tile servers ask to be told which site is using them.
    L.tileLayer(url, { referrerPolicy: "origin", opacity: 0.7 }).addTo(map);
  }
  return caption;
}
