// The key lives in this tab's session storage, or in local storage if the user chooses to stay
// signed in. It is never in a cookie, and does not stay in the address bar.

const KEY = "cofleet.key";
const REASON = "cofleet.signed-out";

export const keptKey = () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);
export const keepKey = (key) => sessionStorage.setItem(KEY, key);
export const staysSignedIn = () => localStorage.getItem(KEY) === keptKey();

export function staySignedIn(isWanted) {
  keepKey(keptKey());
  if (isWanted) localStorage.setItem(KEY, keptKey());
  else localStorage.removeItem(KEY);
}

export function forgetKey() {
  if (staysSignedIn()) localStorage.removeItem(KEY);
  sessionStorage.removeItem(KEY);
}

/** Whether the address held a key. */
export function takeKeyFromLink() {
  // A "+" in a key is a plus, and not a space.
  const key = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("key");
  if (key === null) return false;
  history.replaceState(null, "", location.pathname + location.search);
  keepKey(key);
  return true;
}

/** Reloading leaves nothing of what the key could see. */
export function signOut(reason) {
  forgetKey();
  if (reason) sessionStorage.setItem(REASON, reason);
  location.reload();
}

export function takeSignOutReason() {
  const reason = sessionStorage.getItem(REASON);
  sessionStorage.removeItem(REASON);
  return reason && new Error(reason);
}
