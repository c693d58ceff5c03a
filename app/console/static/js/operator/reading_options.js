// How a file is to be read: the imports' query parameters, as fields.

import { el } from "../core/dom.js";
import { disclosure, field, fieldRow, select } from "../core/forms.js";

const LABELS = {
  timezone: "Time zone",
  date: "Day of a diary",
  flex: "Slack in a diary",
  day_first: "Order of dates",
  crs: "Coordinate system",
  encoding: "Encoding",
  sheet: "Sheet",
  home_purpose: "Purpose for home",
  essential_purposes: "Essential purposes",
  modes: "Modes to keep",
  one_day: "Survey days",
  time_unit: "Times are",
  no_answer: "Codes for no answer",
  merge_rides: "Rides that several report",
  column: "Column names",
  ignore_column: "Columns to ignore",
  skip_bad_rows: "Skip bad rows",
};

// The reader names an option as a flag, and often again as a query parameter.
const WITH_PARAMETER = /--[\w-]+(?: (?:(?!--)[^()])*?)? \(over HTTP, \?(\w+)=([^)]*)\)/g;
const FLAG = /--([a-z-]+)(?: or COFLEET_\w+)?/g;

export const optionLabel = (name) => LABELS[name] ?? name;

/** Puts the names of the form's fields in place of those of the flags. */
export const withOptionLabels = (message) =>
  message
    .replace(WITH_PARAMETER, (_, name, example) => {
      const suchAs = example && !["true", "false"].includes(example);
      return `the option “${optionLabel(name)}”${suchAs ? ` (such as ${example})` : ""}`;
    })
    .replace(FLAG, (flag, name) => {
      const label = LABELS[name.replaceAll("-", "_")];
      return label ? `the option “${label}”` : flag;
    });

export function readingOptions() {
  const text = (placeholder) => el("input", { placeholder, autocomplete: "off" });
  const controls = {
    timezone: text("The scheme's"),
    date: el("input", { type: "date" }),
    flex: text("10 minutes"),
    day_first: select({ "": "From the file", true: "Day first", false: "Month first" }),
    crs: text("EPSG:4326"),
    encoding: text("From the file"),
    sheet: text("From the workbook"),
    home_purpose: text("home"),
    essential_purposes: text("work, school, medical, …"),
    modes: text("car, taxi"),
    one_day: select({ "": "On their own dates", true: "All on one day" }),
    time_unit: select({
      "": "Clock times",
      seconds: "Seconds from midnight",
      minutes: "Minutes from midnight",
      hours: "Hours from midnight",
    }),
    no_answer: text("The usual ones"),
    merge_rides: select({ "": "From the file", true: "Count once", false: "Count each" }),
    ignore_column: el("textarea", { rows: 2, placeholder: "cluster" }),
    column: el("textarea", { rows: 2, placeholder: "household_id=hogar" }),
  };
  const labelled = (name, help) => field(LABELS[name], controls[name], help);
  const pair = (...names) => fieldRow(names.map((name) => labelled(name)));
  const element = disclosure(
    "Reading options",
    pair("timezone", "date"),
    pair("flex", "day_first"),
    pair("crs", "encoding"),
    pair("sheet", "home_purpose"),
    pair("modes", "one_day"),
    pair("time_unit", "no_answer"),
    labelled("merge_rides"),
    labelled("essential_purposes"),
    labelled("column", "One on each line: the column's name, then your header for it."),
    labelled("ignore_column", "One header on each line."),
  );
  const linesOf = (control) => control.value.split("\n").map((line) => line.trim());
  const read = () =>
    Object.fromEntries(
      Object.entries(controls).map(([name, control]) => [name, linesOf(control).filter(Boolean)]),
    );
  return { element, read };
}
