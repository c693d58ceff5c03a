// Signs in, then opens the console that the key's role is entitled to.

import { get } from "./core/api.js";
import { setClock } from "./core/clock.js";
import { forgetKey, keptKey, takeKeyFromLink, takeSignOutReason } from "./core/session.js";
import { state } from "./core/state.js";
import { openAdmin } from "./roles/admin.js";
import { openHousehold } from "./roles/household.js";
import { openRenter } from "./roles/renter.js";
import { showSignIn } from "./sign_in.js";

const OPENERS = { admin: openAdmin, renter: openRenter, household: openHousehold };

async function open() {
  const me = await get("me");
  setClock(me);
  state.set({ me });
  OPENERS[me.role]();
}

addEventListener("hashchange", () => takeKeyFromLink() && location.reload());
takeKeyFromLink();
if (keptKey()) {
  open().catch((error) => {
    if (error.code === "unauthorized") forgetKey();
    showSignIn(open, error);
  });
} else {
  showSignIn(open, takeSignOutReason());
}
