import { useSyncExternalStore } from "react";

const STORAGE_KEY = "hookwright.portal-token";

/** Moves a token from the address's fragment to this tab's storage, and returns it or the one stored before. */
function takeToken(): string {
  const given = location.hash.slice(1);
  if (given) history.replaceState(null, "", "/portal");
  try {
    if (given) sessionStorage.setItem(STORAGE_KEY, given);
    return sessionStorage.getItem(STORAGE_KEY) ?? "";
  } catch {
    // A third-party frame may be refused storage. The token then lasts as long as the page.
    return given;
  }
}

let token = takeToken();

function subscribe(onChange: () => void) {
  function switchToken() {
    if (location.hash) token = takeToken();
    onChange();
  }
  addEventListener("hashchange", switchToken);
  return () => removeEventListener("hashchange", switchToken);
}

/** The portal's token, or nothing. A new fragment replaces it. */
export const usePortalToken = (): string => useSyncExternalStore(subscribe, () => token);
