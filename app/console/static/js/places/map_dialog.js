// Choosing a place by moving a map under a pin.

import { openDialog } from "../core/dialog.js";
import { actions, button, el, hint, refill } from "../core/dom.js";
import { state } from "../core/state.js";
import { createMap, latLng, mapElement, placeAt } from "../map/base.js";
import { landmark } from "../map/routes.js";
import { placeLabel, savedName } from "./names.js";

const STREET_ZOOM = 15;

/** Resolves to the place, or to null if the dialog is closed. */
export function chooseOnMap(label, start, saved) {
  return new Promise((resolve) => {
    const [area, name] = [mapElement(), el("strong", { "aria-live": "polite" })];
    let chosen = null;
    const accept = () => {
      chosen = placeAt(map.getCenter());
      dialog.close();
    };
    const locate = () =>
      navigator.geolocation.getCurrentPosition(
        ({ coords }) => map.setView([coords.latitude, coords.longitude], STREET_ZOOM + 1),
        () => refill(name, "This device did not give its location."),
      );
    const dialog = openDialog(
      `Choose on the map: ${label}`,
      hint("Tap the place, or move the map under the pin."),
      el("div.choosing", {}, area),
      name,
      actions(
        isSecureContext && button("Where I am", locate),
        button("Use this place", accept, { class: "primary" }),
      ),
    );
    const map = createMap(area);
    const centre = start ?? saved[0] ?? state.me.centre;
    for (const each of saved) landmark(each, savedName(each), "bottom").addTo(map);
    map.on("click", (event) => map.panTo(event.latlng, { animate: false }));
    map.on("moveend", () => refill(name, placeLabel(placeAt(map.getCenter()), saved)));
    if (centre) map.setView(latLng(centre), STREET_ZOOM);
    dialog.addEventListener("close", () => {
      // Leaflet fails in a redrawing that is still due when its map is removed.
      requestAnimationFrame(() => map.remove());
      resolve(chosen);
    });
  });
}
