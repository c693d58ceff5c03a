// Entering payments and expenses: by hand, or from a file whose headers may be a bank's own.

import { el, hint, note } from "../core/dom.js";
import { disclosure, field, fieldRow, numberInput, select, textInput } from "../core/forms.js";
import { problemNote } from "../core/problems.js";
import { withOptionLabels } from "./reading_options.js";

export const moneyInput = (value) => numberInput(value, { min: null, step: "any" });
// Two entries that are alike in all else are still two.
export const newId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
export const rowsAsFile = (rows) => new TextEncoder().encode(JSON.stringify(rows)).buffer;

/** The fields for a file. `columns` has the label of each column whose header can be given. */
export function amountsFile(columns) {
  const file = el("input", { type: "file", required: true });
  const headers = Object.keys(columns).map((name) => ({ name, input: textInput("") }));
  const order = select({ "": "From the file", true: "Day first", false: "Month first" });
  const options = disclosure(
    "Column names and dates",
    hint("If a column is not found, give the header that it has in your file."),
    fieldRow(headers.map(({ name, input }) => field(columns[name], input))),
    field("Order of dates", order),
  );

  /** @returns {Promise<[ArrayBuffer, { column: string[], day_first?: boolean }]>} */
  async function read() {
    const given = headers.filter(({ input }) => input.value.trim());
    const column = given.map(({ name, input }) => `${name}=${input.value.trim()}`);
    const dates = order.value ? { day_first: order.value === "true" } : {};
    return [await file.files[0].arrayBuffer(), { column, ...dates }];
  }

  function explain(error) {
    if (!error.errors?.length) return problemNote(error);
    options.open = true;
    const fault = ({ row, field: column, message }) =>
      el("p", {}, row && `Row ${row}: `, column && `${column} `, withOptionLabels(message));
    return note("bad", el("strong", {}, "Nothing was recorded."), error.errors.slice(0, 10).map(fault));
  }

  return { element: [field("File", file), options], read, explain };
}
