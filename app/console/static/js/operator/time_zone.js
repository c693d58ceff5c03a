// The first step in an empty service: its time zone.

import { get, put } from "../core/api.js";
import { formDialog } from "../core/dialog.js";
import { pause } from "../core/feed.js";
import { field, named, select } from "../core/forms.js";
import { state } from "../core/state.js";

const RESTART_POLL_MS = 1000;
const RESTART_POLLS = 120;

/** It can be chosen here only until there is a plan. */
export const lacksTimeZone = () => !state.me.timezone && !state.me.bookable_until;

export function chooseTimeZone() {
  const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const names = [own, ...Intl.supportedValuesOf("timeZone")];
  const zone = select(Object.fromEntries(names.map((each) => [each, each.replaceAll("_", " ")])));
  async function act() {
    await put("admin/timezone", { body: { timezone: zone.value } });
    // The service starts again, to take the zone up.
    for (let polls = 0; polls < RESTART_POLLS; polls++) {
      if ((await get("me").catch(() => null))?.timezone) break;
      await pause(RESTART_POLL_MS);
    }
    location.reload();
  }
  formDialog(
    { title: "The scheme's time zone", submit: "Set it", act },
    field(
      "Time zone",
      named("timezone", zone),
      "Trips repeat on its clock. Setting it takes a few seconds.",
    ),
  );
}
