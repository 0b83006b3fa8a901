import type { Pair } from "../../base/pairs.js";
import { isReservedHeader } from "../../model/custom-headers.js";
import type { SentContent } from "../../model/event.js";

const STANDARD_WEBHOOKS = /^webhook-(id|timestamp|signature)$/i;
/** What was meant for Hookwright or a proxy, or would let a stranger speak as a proxy to the target. */
const NOT_RELAYED = /^(proxy-.*|http2-settings|hr[_-]target[_-]urls?|forwarded|x-forwarded-.*|x-real-ip)$/i;

const OF_THE_BODY = /^(content-.*|digest|repr-digest)$/i;

export const isStandardWebhooksHeader = ({ name }: Pair): boolean => STANDARD_WEBHOOKS.test(name);

/** Those of a sender's headers that go on to a hook's target, repeats included. */
export function relayedHeaders(headers: Pair[], { request, isTransformed }: SentContent): Pair[] {
  const hopByHop = headers.flatMap(({ name, value }) =>
    /^connection$/i.test(name) ? value.toLowerCase().split(/\s*,\s*/) : [],
  );
  const isRelayed = (header: Pair): boolean => {
    if (isTransformed && (isStandardWebhooksHeader(header) || OF_THE_BODY.test(header.name))) return false;
    const isOurs = isReservedHeader(header.name) && !isStandardWebhooksHeader(header);
    return !isOurs && !NOT_RELAYED.test(header.name) && !hopByHop.includes(header.name.toLowerCase());
  };
  const relayed = headers.filter(isRelayed);
  if (isTransformed) relayed.push({ name: "Content-Type", value: "application/json" });
  if (request?.sourceIp && !request.isOutbound) relayed.push({ name: "X-Forwarded-For", value: request.sourceIp });
  return relayed;
}
