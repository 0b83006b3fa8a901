import type { Api } from "../../test/support/api.js";
import { TIMEOUT_MS } from "../history.js";
import { type FlakyReceiver, TIMING_OUT_TARGET } from "./receiver.js";

/** The targets of each event type. */
export const ROUTES = {
  a: ["/0"],
  b: ["/1"],
  c: ["/2"],
  d: [TIMING_OUT_TARGET],
  wide: ["/0", TIMING_OUT_TARGET],
};
export const HOOK_TARGET = "/hook";

export type EventType = keyof typeof ROUTES;
export const EVENT_TYPES = Object.keys(ROUTES) as EventType[];

/** Only a rejection ends a delivery without success, and no circuit adds a wait to the time to recover. */
const SETTINGS = {
  retry_policy: { backoff: "constant", base_ms: 100, max_attempts: 100, retry_on_4xx: false },
  circuit: { failure_threshold: 0 },
};

/** Makes the endpoints and the hook, tells the receiver their secrets, and returns the hook's path. */
export async function createRoutes(api: Api, { origin, secrets }: FlakyReceiver): Promise<string> {
  for (const target of new Set(Object.values(ROUTES).flat())) {
    const event_types = EVENT_TYPES.filter((type) => ROUTES[type].includes(target));
    const timeout_ms = target === TIMING_OUT_TARGET ? TIMEOUT_MS : undefined;
    const endpoint = await api.post("/v1/endpoints", { url: origin + target, event_types, timeout_ms, ...SETTINGS });
    secrets.set(target, endpoint.secret);
  }
  const hook = await api.post("/v1/hooks", { name: "Chaos", target_urls: [origin + HOOK_TARGET], ...SETTINGS });
  secrets.set(HOOK_TARGET, hook.secret);
  return new URL(hook.url).pathname;
}
