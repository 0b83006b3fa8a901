import { unescape as percentDecode } from "node:querystring";
import { invalidField } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import type { Sealed, SecretBox } from "../base/secret-box.js";
import type { Address } from "./endpoint.js";
import type { UrlTarget } from "./hook.js";

/** Stands for a secret in replies. Sent back in an update, it keeps what is stored. */
export const MASK = "********";

const URL_PARTS = /^(https?:\/\/)(?:([^/?#\\]*)@)?([^/?#\\@]+)([/?][^#]*)?(#.*)?$/is;

export interface RequestTarget {
  origin: string;
  /** The path and query as written. Only what cannot stand in a request line is percent-encoded. */
  path: string;
}

/** Takes a URL that `toAddress` has accepted. */
export function requestTargetOf(url: string): RequestTarget {
  const [, scheme, , host, target = ""] = URL_PARTS.exec(url) as RegExpExecArray;
  const path = target.replace(/[^\x21-\x7e]+/g, encodeURIComponent);
  return { origin: new URL(`${scheme}${host}`).origin, path: path.startsWith("/") ? path : `/${path}` };
}

/** Checks a URL, and moves its credentials out of it. Whether it may be reached is for the address guard to say. */
export function toAddress(field: string, written: string, box: SecretBox): Address {
  const text = written.trim();
  if (text.length > LIMITS.urlLength) throw invalidField(field, `must be at most ${LIMITS.urlLength} characters`);
  if (/\p{Cc}/u.test(text)) throw invalidField(field, "must not hold a line break or another control character");
  if (!text.isWellFormed()) throw invalidField(field, "must not hold half of a surrogate pair");
  const [, scheme, userinfo, host, target = "", fragment = ""] = URL_PARTS.exec(text) ?? [];
  if (!scheme) throw invalidField(field, "must be an absolute URL that starts with https:// or http://");
  const origin = `${scheme}${host}`;
  if (!URL.canParse(origin) || new URL(origin).port === "0") {
    throw invalidField(field, "has a host or port that is not valid");
  }
  if (!userinfo) return { url: text };

  const [user = "", ...rest] = userinfo.split(":");
  const password = rest.join(":");
  // With no password, the user name is the secret.
  const shown = password ? `${user}:${MASK}` : MASK;
  return {
    url: `${scheme}${shown}@${host}${target}${fragment}`,
    credentials: box.seal(`${percentDecode(user)}:${percentDecode(password)}`),
  };
}

/** Whether a URL was copied from a reply, and so lacks its password. */
export function hasMaskedCredentials(url: string): boolean {
  return URL_PARTS.exec(url.trim())?.[2]?.split(":").at(-1) === MASK;
}

/** An unregistered URL. Those that differ only in their masked credentials get lanes of their own. */
export function toUrlTarget(field: string, url: string, box: SecretBox): UrlTarget {
  if (hasMaskedCredentials(url)) throw invalidField(field, "holds a masked password: give the real one");
  return { ...toAddress(field, url, box), urlLane: `url_${box.digest(url.trim())}` };
}

/** A secret that is sent as it reads back, masked, keeps the stored one. */
export function sealedOrKept(
  field: string,
  sent: string | undefined,
  stored: Sealed | undefined,
  box: SecretBox,
): Sealed | undefined {
  if (sent !== MASK) return sent ? box.seal(sent) : undefined;
  if (!stored) throw invalidField(field, "is masked, and there is no stored value to keep: give the real one");
  return stored;
}
