// The waiting list: refused requests, which are held for their renters if room appears.

import { getAll, remove } from "../core/api.js";
import { span } from "../core/clock.js";
import { done, itemActions } from "../core/dialog.js";
import { badge, el, hint, itemHead, longList, section } from "../core/dom.js";
import { renterName } from "../core/names.js";
import { runsScheme, state } from "../core/state.js";
import { routeLabel } from "../places/names.js";

export const readWaiting = () => getAll("waiting-list", "requests", { status: "waiting" });

/** It shows `state.waiting`, and is hidden while nobody waits. */
export function waitingSection() {
  const list = longList(waitingCard);
  const words = "If one comes free, it is held for a short while, and must then be confirmed.";
  const element = section("Waiting for a vehicle", hint(words), list.element);
  state.watch(["waiting"], ({ waiting }) => {
    list.show(waiting);
    element.hidden = !waiting.length;
  });
  return element;
}

function waitingCard(request) {
  const stop = async () => {
    const { status } = await remove("waiting-list/{id}", { id: request.id });
    done(
      status === "offered"
        ? "A vehicle had just come free, and is held. Confirm or cancel that rental."
        : "The request is off the waiting list.",
    );
  };
  const window = span(request.earliest_departure, request.latest_arrival);
  return el(
    "li.item",
    {},
    itemHead(el("strong", {}, window), badge("Waiting", "warn")),
    routeLabel(request),
    runsScheme() && hint(renterName(request.renter_id)),
    itemActions(request.id, { "Stop waiting": stop }),
  );
}
