import { addDays, dayOf, now, weekday } from "../core/clock.js";
import { button, el } from "../core/dom.js";
import { state } from "../core/state.js";

export function dayPicker() {
  const choose = (day) => state.set({ day, isDayChosen: true });
  const step = (days) => () => choose(addDays(state.day, days));
  const name = el("span.weekday");
  const input = el("input", {
    type: "date",
    "aria-label": "Day",
    required: true,
    min: "2000-01-01",
    max: "2199-12-31",
    // A year that is half typed is not valid yet.
    onchange: () => input.validity.valid && choose(input.value),
  });
  state.watch(["day"], ({ day }) => {
    if (input.value !== day) input.value = day;
    name.textContent = weekday(day);
  });
  return el(
    "div.day-picker",
    {},
    button("‹", step(-1), { "aria-label": "Previous day" }),
    name,
    input,
    button("›", step(1), { "aria-label": "Next day" }),
    button("Today", () => choose(dayOf(now()))),
  );
}
