// Uploading households, trips, vehicles and chargers, and telling what was wrong in which row.

import { upload } from "../core/api.js";
import { button, el, hint, longTable, note, outcomeArea, showOutcome } from "../core/dom.js";
import { withPreview } from "../core/effects.js";
import { checkbox, field, form, tickField } from "../core/forms.js";
import { problemNote } from "../core/problems.js";
import { state } from "../core/state.js";
import { capitalised, count, number } from "../core/words.js";
import { optionLabel, readingOptions, withOptionLabels } from "./reading_options.js";
import { replacedWords } from "./register.js";

export function uploadPanel(previewPlan) {
  // In the order of sending: the others name households and clusters that must be loaded first.
  const inputs = Object.fromEntries(
    ["household", "trip", "vehicle", "charger"].map((noun) => [
      noun,
      el("input", { type: "file" }),
    ]),
  );
  const skipBadRows = checkbox();
  const replaces = checkbox();
  const options = readingOptions();
  const outcome = outcomeArea();

  async function send() {
    const chosen = Object.entries(inputs).filter(([, input]) => input.files.length);
    if (!chosen.length) return showOutcome(outcome, problemNote(new Error("Choose a file first.")));
    const query = { ...options.read(), skip_bad_rows: skipBadRows.checked };
    const reports = [];
    for (const [noun, input] of chosen) {
      const [file] = input.files;
      showOutcome(outcome, reports, note("offer", `Reading ${file.name}…`, el("progress")));
      try {
        const answer = await load(noun, await contentOf(file), query, replaces.checked);
        if (!answer)
          return showOutcome(outcome, reports, note("warn", `${file.name} was not loaded.`));
        reports.push(loaded(file, noun, answer));
        input.value = "";
      } catch (error) {
        return showOutcome(outcome, reports, refused(file, error));
      }
    }
    return showOutcome(
      outcome,
      reports,
      button("Preview a plan", () => previewPlan()),
    );
  }

  // Real vehicles are meant to replace those that the planner made up.
  inputs.vehicle.addEventListener("change", () => {
    replaces.checked ||= state.setUp?.hasRegister === false;
  });
  const element = form(
    send,
    el("h2", {}, "Upload"),
    hint(
      "CSV, TSV, Excel, JSON or Parquet, plain or in gzip or zip. A row replaces the one with the same id.",
    ),
    field("Households", inputs.household, "household_id, lat, lon"),
    field("Trips", inputs.trip, "trip_id, household_id, two places and two times; or a diary"),
    field(
      "Vehicles",
      inputs.vehicle,
      "vehicle_id, cluster_id; and seats, features, label, battery_kwh",
    ),
    tickField("They take the place of their clusters' other vehicles", replaces),
    field("Chargers", inputs.charger, "charger_id, lat, lon, kw; and plugs, cluster_id"),
    tickField(optionLabel("skip_bad_rows"), skipBadRows),
    options.element,
    el("button.primary", {}, "Upload"),
    outcome,
  );
  for (const each of element.querySelectorAll("small, .hint")) each.classList.add("for-apps");
  return element;
}

/**
 * Only vehicles and chargers take effect at once. Households and trips wait for a plan, which has a preview.
 * @param {Query<"post", "admin/trips">} options
 */
function load(noun, content, options, isWholeFleet) {
  if (noun === "household") return upload("admin/households", content, options);
  if (noun === "trip") return upload("admin/trips", content, options);
  if (noun === "charger") {
    return withPreview((how) => upload("admin/chargers", content, { ...options, ...how }), {
      question: "Load these chargers?",
      yes: "Load them",
      success: () => "The chargers are in the register.",
    });
  }
  const given = { ...options, replaces: isWholeFleet ? ["*"] : [] };
  return withPreview((how) => upload("admin/vehicles", content, { ...given, ...how }), {
    question: "Load these vehicles?",
    detail: (preview) =>
      `${replacedWords(preview) || "No vehicle leaves the scheme."} Plans use exactly the vehicles in the register, and add none of their own.`,
    yes: "Load them",
    success: () => "The vehicles are in the register.",
  });
}

/** A browser will not read a file that was saved again after it was chosen. */
const contentOf = (file) =>
  file.arrayBuffer().catch(() => {
    throw new Error(`${file.name} has changed or moved. Choose it again.`);
  });

function loaded(file, noun, { rows, changed, skipped, notes, warnings }) {
  const skippedRows = new Set(skipped.map((each) => each.row)).size;
  const adjustments = Object.entries(notes).filter(([, times]) => times);
  return [
    note(
      skippedRows || warnings.length ? "warn" : "good",
      el("h3", {}, file.name),
      el("p", {}, `${count(rows, noun)} read, ${number(changed)} new or changed.`),
      skippedRows > 0 && el("p", {}, `${count(skippedRows, "row")} skipped.`),
      warnings.map((text) => el("p.advice", {}, capitalised(withOptionLabels(text)))),
      adjustments.map(([text, times]) =>
        hint(`${capitalised(withOptionLabels(text))}: ${number(times)}`),
      ),
    ),
    skippedRows > 0 && faultTable(skipped),
  ];
}

function refused(file, error) {
  if (!error.errors?.length) return problemNote(error);
  return [
    el("div.note.bad", { role: "alert" }, `Nothing was loaded from ${file.name}.`),
    faultTable(error.errors),
  ];
}

const faultTable = (faults) =>
  longTable(["Row", "What is wrong"], faults, ({ row, field: name, message }) => [
    row ?? "–",
    [name && el("strong", {}, `${optionLabel(name)}: `), withOptionLabels(message)],
  ]);
