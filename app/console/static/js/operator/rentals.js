// All the rentals of the chosen day, including those that are over, and the waiting list.

import { getAll } from "../core/api.js";
import { dayName, iso, periodOf } from "../core/clock.js";
import { el, longList } from "../core/dom.js";
import { inBackground, whileOpen } from "../core/feed.js";
import { matches, searchBox } from "../core/forms.js";
import { renterName, vehicleName } from "../core/names.js";
import { state } from "../core/state.js";
import { rentalCard } from "../rentals/card.js";
import { readWaiting, waitingSection } from "../rentals/waiting.js";
import { revealRental } from "../schedule/selection.js";

export function rentalsPanel() {
  const heading = el("h2", {}, "Rentals");
  const list = longList((rental) => rentalCard(rental, (each) => inBackground(revealRental(each))));
  const search = searchBox("Renter, vehicle or rental's id", draw);
  let rentals = [];

  function draw() {
    const shown = rentals.filter((it) =>
      matches(search, [renterName(it.renter_id), vehicleName(it.vehicle_id), it.id]),
    );
    list.show(shown, rentals.length ? "No rental matches." : "No rental starts on this day.");
  }

  async function read() {
    const { day, start, end } = periodOf(state.day);
    const found = await getAll("rentals", "rentals", {
      starts_from: iso(start),
      starts_before: iso(end),
    });
    if (day !== state.day) return;
    rentals = found.sort((a, b) => Date.parse(a.start) - Date.parse(b.start));
    heading.textContent = `Rentals on ${dayName(day)}`;
    draw();
  }

  whileOpen("Rentals", ["rental."], read);
  whileOpen("Rentals", ["waiting."], async () => state.set({ waiting: await readWaiting() }));
  state.watch(["day"], ({ tab }) => tab === "Rentals" && inBackground(read()));
  return el(
    "div.sections",
    {},
    el("div.stack", {}, heading, search, list.element),
    waitingSection(),
  );
}
