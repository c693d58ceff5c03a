// Choosing the days that a statement or a report covers.

import { addDays, dayOf, monthOf, now } from "./clock.js";
import { actions, button, el } from "./dom.js";
import { dateInput, field, fieldRow, named } from "./forms.js";

/** It starts with this month so far. `read` gives null while a day is incomplete. */
export function periodPicker(onChange) {
  const soFar = (day) => monthOf(day).map((each) => [each, dayOf(now())].sort()[0]);
  const [first, last] = soFar(dayOf(now())).map(dateInput);
  const showMonth = (day) => () => {
    [first.value, last.value] = soFar(day);
    onChange();
  };
  const days = fieldRow(field("First day", first), field("Last day", named("last_day", last)));
  days.addEventListener("change", onChange);
  const months = actions(
    button("This month", showMonth(first.value), { class: "small" }),
    button("Last month", showMonth(addDays(first.value, -1)), { class: "small" }),
  );
  const read = () =>
    first.validity.valid && last.validity.valid
      ? { first_day: String(first.value), last_day: String(last.value) }
      : null;
  return { element: el("div.stack", {}, days, months), read };
}
