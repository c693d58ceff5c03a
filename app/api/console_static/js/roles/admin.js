// The operator's console: everything.

import { dayOf, now } from "../core/clock.js";
import { followEvents, inBackground } from "../core/feed.js";
import { state } from "../core/state.js";
import { dayPicker } from "../day_picker.js";
import { createMap, mapElement } from "../map/base.js";
import { placePicker } from "../map/picker.js";
import { showScheme } from "../map/scheme.js";
import { bookingPanel } from "../panels/booking.js";
import { clustersPanel } from "../panels/clusters.js";
import { planPanel } from "../panels/plan.js";
import { rentalsPanel } from "../panels/rentals.js";
import { uploadPanel } from "../panels/upload.js";
import { catchUp, rereadRental, showChosenDay } from "../schedule/loading.js";
import { reveal } from "../schedule/selection.js";
import { showShell } from "../shell.js";
import { stagePicker } from "../stage_picker.js";
import { timeline } from "../timeline/timeline.js";
import { totals } from "../totals.js";

const revealRental = (rental, day) => reveal(day, (each) => each.rental?.id === rental.id);
const onCancelled = (rental) => inBackground(rereadRental(rental));
const onBooked = (rental) =>
  inBackground(rereadRental(rental).then(() => revealRental(rental, dayOf(rental.start))));

export function openAdmin() {
  state.set({ day: dayOf(now()) });
  const [mapArea, plan] = [mapElement(), planPanel()];
  const picker = placePicker("Book", { needsDestination: false });
  showShell({
    who: "Admin",
    controls: dayPicker(),
    view: stagePicker(),
    panels: {
      Clusters: clustersPanel(plan.preview),
      Book: bookingPanel(picker, onBooked),
      Rentals: rentalsPanel({
        title: "Rentals this day",
        whenEmpty: "There are no rentals on this day.",
        onShow: (rental) => inBackground(revealRental(rental, state.day)),
        onCancelled,
      }),
      Plan: plan.element,
      Upload: uploadPanel(plan.preview),
    },
    stage: [totals(), mapArea, timeline(onCancelled)],
  });
  const map = createMap(mapArea);
  showScheme(map);
  picker.attach(map);

  state.watch(["schedule"], ({ schedule }) => {
    const rented = schedule?.blocks.filter((each) => each.rental) ?? [];
    state.set({ rentals: rented.sort((a, b) => a.start - b.start).map((each) => each.rental) });
  });
  // The first reading is the feed's.
  state.watch(["day"], ({ isDayChosen }) => isDayChosen && inBackground(showChosenDay()));
  followEvents(catchUp);
}
