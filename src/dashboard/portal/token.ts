import { useSyncExternalStore } from "react";

const STORAGE_KEY = "hookwright.portal-token";

/** Moves a token from the fragment to this tab's storage, leaving `address`. Returns it, or the one stored before. */
function takeToken(address: string): string {
  const given = location.hash.slice(1);
  if (given) history.replaceState(null, "", address);
  try {
    if (given) sessionStorage.setItem(STORAGE_KEY, given);
    return sessionStorage.getItem(STORAGE_KEY) ?? "";
  } catch {
    // A third-party frame may be refused storage. The token then lasts as long as the page.
    return given;
  }
}

let token = takeToken(location.pathname + location.search);

function subscribe(onChange: () => void) {
  function switchToken() {
    // The page on show may belong to another application than the new token.
    if (location.hash) token = takeToken("/portal");
    onChange();
  }
  addEventListener("hashchange", switchToken);
  return () => removeEventListener("hashchange", switchToken);
}

/** The portal's token, or nothing. A new fragment replaces it. */
export const usePortalToken = (): string => useSyncExternalStore(subscribe, () => token);
