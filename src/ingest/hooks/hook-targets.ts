import { invalidField } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import type { SecretBox } from "../../base/secret-box.js";
import type { Target } from "../../model/event.js";
import type { HookDoc, UrlTarget } from "../../model/hook.js";
import { toUrlTarget } from "../../model/target-url.js";
import type { Seen } from "./providers/providers.js";

function listedUrls(text: string): string[] {
  let urls: unknown;
  try {
    urls = JSON.parse(text);
  } catch {
    // The check below refuses it.
  }
  if (
    Array.isArray(urls) &&
    urls.length > 0 &&
    urls.length <= LIMITS.headerTargets &&
    urls.every((url) => typeof url === "string")
  )
    return urls;
  throw invalidField("HR_TARGET_URLS", `must be a JSON list of 1 to ${LIMITS.headerTargets} URLs`);
}

/** The values of `HR_TARGET_URL` and `HR_TARGET_URLS`. */
export const targetHeadersOf = (header: Seen["header"]): (string | undefined)[] =>
  ["HR_TARGET_URL", "HR_TARGET_URLS"].map((name) => {
    // Some proxies drop names with underscores. Node reads header bytes as Latin-1.
    const value = header(name) ?? header(name.replaceAll("_", "-"));
    return value && Buffer.from(value, "latin1").toString();
  });

function namedDestinations(header: Seen["header"], box: SecretBox): UrlTarget[] | undefined {
  const [one, several] = targetHeadersOf(header);
  if (one !== undefined && several !== undefined)
    throw invalidField("HR_TARGET_URLS", "cannot be combined with HR_TARGET_URL");
  if (one !== undefined) return [toUrlTarget("HR_TARGET_URL", one, box)];
  if (several === undefined) return undefined;
  return [...new Set(listedUrls(several))].map((url) => toUrlTarget("HR_TARGET_URLS", url, box));
}

/** Where a request is relayed to. Strangers hold an inbound hook's URL, so there its headers have no say. */
export function targetsOf(hook: HookDoc, header: Seen["header"], box: SecretBox): Target[] {
  const isOutbound = hook.direction === "outbound";
  const destinations = (isOutbound ? namedDestinations(header, box) : undefined) ?? hook.targets;
  if (isOutbound && destinations.length === 0)
    throw invalidField("HR_TARGET_URL", "is required, since the hook has no target_urls");
  return destinations.map((destination) => ({ ...destination, hook: hook._id, transform: hook.transform }));
}
