// A renter's console: booking, and their own rentals.

import { getAll } from "../core/api.js";
import { dayOf, now } from "../core/clock.js";
import { followEvents, inBackground } from "../core/feed.js";
import { state } from "../core/state.js";
import { createMap, fit, mapElement, markCentre } from "../map/base.js";
import { placePicker } from "../map/picker.js";
import { rentalLayers, sheet } from "../map/routes.js";
import { bookingPanel } from "../panels/booking.js";
import { isLive, rentalsPanel } from "../panels/rentals.js";
import { showShell } from "../shell.js";

const isAhead = (rental) => isLive(rental) && Date.parse(rental.end) > now();
const placesOf = (rental) => [rental.origin, rental.destination];

/** Those still to come, soonest first, and then the rest, latest booked first. */
async function readRentals() {
  const all = await getAll("rentals", "rentals");
  const ahead = all.filter(isAhead).sort((a, b) => Date.parse(a.start) - Date.parse(b.start));
  state.set({ rentals: [...ahead, ...all.filter((each) => !isAhead(each)).reverse()] });
}

export function openRenter() {
  state.set({ day: dayOf(now()) });
  const mapArea = mapElement();
  const picker = placePicker("Book", { needsDestination: false });
  const reread = () => inBackground(readRentals());
  showShell({
    who: `Renter ${state.me.renter_id}`,
    panels: {
      Book: bookingPanel(picker, reread),
      Rentals: rentalsPanel({
        title: "Your rentals",
        whenEmpty: "You have no rentals yet.",
        onShow: (rental) => draw([rental], true),
        onCancelled: reread,
      }),
    },
    stage: mapArea,
  });
  const map = createMap(mapArea);
  const show = sheet(map);
  markCentre(map);
  picker.attach(map);

  function draw(rentals, refit) {
    show(rentals.map((each) => rentalLayers(each)));
    if (refit) fit(map, rentals.flatMap(placesOf));
  }

  let isFirstReading = true;
  state.watch(["rentals"], ({ rentals }) => draw(rentals.filter(isAhead), isFirstReading));
  followEvents(() => readRentals().then(() => (isFirstReading = false)));
}
