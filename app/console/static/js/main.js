// Signs in, then opens the console that the key's role is entitled to.

import { get } from "./core/api.js";
import { setClock } from "./core/clock.js";
import { forgetKey, keptKey, takeKeyFromLink, takeSignOutReason } from "./core/session.js";
import { state } from "./core/state.js";
import { readStreets } from "./map/streets.js";
import { showSignIn } from "./sign_in.js";

async function open() {
  const me = await get("me");
  if (me.role === "vehicle") throw new Error("That is a vehicle's key, which has no console.");
  setClock(me);
  await readStreets();
  state.set({ me });
  // A phone is spared the operator's half of the scripts.
  if (me.role === "admin") (await import("./roles/admin.js")).openAdmin();
  else await (await import("./roles/member.js")).openMember();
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
