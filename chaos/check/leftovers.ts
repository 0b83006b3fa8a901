import type { RedisKey } from "../history.js";
import type { Violation } from "./findings.js";

const NAMES_LANE_OR_DELIVERY = /\/(?:ep|url|hook)_|dlv_/;

/** Once all is delivered, Redis holds no work. What workers keep there about themselves may stay. */
export function* findLeftovers(keys: RedisKey[]): Iterable<Violation> {
  for (const { name, type, content } of keys) {
    const work = type === "stream" ? content : content.filter((text) => NAMES_LANE_OR_DELIVERY.test(text));
    if (work.length > 0) yield { kind: "left in Redis", detail: `the ${type} ${name} holds ${work.slice(0, 3)}` };
  }
}
