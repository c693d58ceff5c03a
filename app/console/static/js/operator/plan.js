// Asking for a plan or its preview, and following it to its end.

import { get, post } from "../core/api.js";
import { button, el, hint, note, outcomeArea, refill, showOutcome } from "../core/dom.js";
import { pause } from "../core/feed.js";
import * as forms from "../core/forms.js";
import { problemNote } from "../core/problems.js";
import { state } from "../core/state.js";
import { learnTrips } from "../core/trip_labels.js";
import { count, number } from "../core/words.js";
import { planResult } from "./plan_result.js";
import { readSetUp } from "./setting_up.js";
import { chooseTimeZone, lacksTimeZone } from "./time_zone.js";

const POLL_MS = 400;
const LONG_WAIT_MS = 10_000;
const PASSING_FAULTS = ["unreachable", "overloaded", "database_unavailable"];

export function planPanel() {
  const scope = el("select", { onchange: onScope });
  const effort = forms.select({ default: "Default", thorough: "Thorough (slower)" });
  const clusterBy = forms.select({ home: "Nearness of homes", trips: "Trips that fit together" });
  const recluster = forms.checkbox();
  const outcome = outcomeArea();

  function onScope() {
    recluster.disabled = clusterBy.disabled = Boolean(scope.value);
  }

  const read = () => ({
    effort: effort.value,
    ...(scope.value
      ? { clusters: [scope.value] }
      : { recluster: recluster.checked, cluster_by: clusterBy.value }),
  });

  /** @param {Sent<"post", "admin/plans">} request */
  async function runPlan(request) {
    const progress = progressNote(request.dry_run);
    showOutcome(outcome, progress.element);
    try {
      const plan = await finished(await post("admin/plans", { body: request }), progress.show);
      await Promise.all([learnTrips(plan.trips), readSetUp()]);
      showOutcome(
        outcome,
        planResult(plan, () => run({ ...request, dry_run: false, preview_id: plan.id })),
      );
    } catch (error) {
      const again = error.code === "preview_outdated" && button("Preview again", start);
      showOutcome(outcome, problemNote(error), again);
    }
  }
  const run = forms.oneAtATime(runPlan);
  const start = () => run({ ...read(), dry_run: true });

  let listed = null;
  state.watch(["schedule"], ({ schedule }) => {
    const ids = schedule?.clusters.map((each) => each.id) ?? [];
    if (listed === JSON.stringify(ids)) return;
    listed = JSON.stringify(ids);
    const chosen = ids.includes(scope.value) ? scope.value : "";
    refill(scope, [["", "All clusters"], ...ids.map((id) => [id, id])].map(forms.option));
    scope.value = chosen;
    onScope();
  });

  const zoneNote = note(
    "warn",
    "Choose the time zone first: after the first plan it can be set only from the command line.",
    button("Choose the time zone", chooseTimeZone),
  );
  state.watch(["me"], () => (zoneNote.hidden = !lacksTimeZone()));

  const element = forms.form(
    start,
    el("h2", {}, "Plan"),
    hint("Owners come first, so a plan can move or displace rentals. A preview changes nothing."),
    zoneNote,
    forms.fieldRow(forms.field("Clusters to plan", scope), forms.field("Effort", effort)),
    forms.disclosure(
      "Forming clusters",
      forms.field("Group households by", clusterBy),
      forms.tickField("Form again the clusters that no file gave", recluster),
    ),
    el("button.primary", {}, "Preview changes"),
    outcome,
  );

  // A preview is for the form as it was.
  element.addEventListener("input", () => outcome.querySelector("progress") || refill(outcome));

  function preview(clusterId = "") {
    scope.value = clusterId;
    onScope();
    state.set({ tab: "Plan" });
    start();
  }

  return { element, preview };
}

/** The plan goes on without the page, so a lost answer is only a reason to ask again. */
async function finished(first, onProgress) {
  let plan = first;
  while (!plan.finished_at) {
    onProgress(plan);
    await pause(POLL_MS);
    try {
      plan = await get("admin/plans/{id}", { id: plan.id });
    } catch (error) {
      if (!PASSING_FAULTS.includes(error.code)) throw error;
    }
  }
  return plan;
}

function progressNote(dryRun) {
  const bar = el("progress", { "aria-label": "Clusters planned" });
  const words = el("p.hint", { "aria-live": "off" }, "Waiting to start.");
  const startedAt = Date.now();

  function show({ status, progress: { done, total } }) {
    if (status === "queued") {
      if (Date.now() - startedAt > LONG_WAIT_MS) {
        words.textContent = "Still waiting. Another plan is ahead of it, or no worker is running.";
      }
      return;
    }
    Object.assign(bar, { max: total || 1, value: done });
    const ending = done === total ? ". Fitting the rentals around them." : ".";
    words.textContent = `${number(done)} of ${count(total, "cluster")} solved${ending}`;
  }

  const heading = el("h3", {}, dryRun ? "Working out the changes" : "Planning");
  return { element: note("offer", heading, bar, words), show };
}
