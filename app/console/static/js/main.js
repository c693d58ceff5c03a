// Signs in, then opens the console that the key's role is entitled to.

import { get } from "./core/api.js";
import { setClock } from "./core/clock.js";
import { forgetKey, keptKey, takeKeyFromLink, takeSignOutReason } from "./core/session.js";
import { runsScheme, state } from "./core/state.js";
import { readStreets } from "./map/streets.js";
import { finishSigningIn, showSignIn } from "./sign_in.js";

async function open() {
  const me = await get("me");
  if (me.role === "vehicle") throw new Error("That is a vehicle's key, which has no console.");
  setClock(me);
  await readStreets();
  state.set({ me });
  // A phone is spared the operator's half of the scripts.
  if (runsScheme()) (await import("./roles/admin.js")).openAdmin();
  else await (await import("./roles/member.js")).openMember();
}

async function start() {
  takeKeyFromLink();
  try {
    await finishSigningIn();
  } catch (error) {
    // Somebody who is signed in may well open their old link again.
    if (!keptKey()) return showSignIn(open, error);
  }
  if (!keptKey()) return showSignIn(open, takeSignOutReason());
  return open().catch((error) => {
    if (error.code === "unauthorized") forgetKey();
    showSignIn(open, error);
  });
}

addEventListener("hashchange", () => /^#(key|token)=/.test(location.hash) && location.reload());
// It is there only under HTTPS and on localhost, and only push needs it.
navigator.serviceWorker?.register("service_worker.js").catch(() => {});
start();
