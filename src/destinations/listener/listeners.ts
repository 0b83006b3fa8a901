import { fromPairs } from "../../base/pairs.js";
import type { EndpointDoc } from "../../model/endpoint.js";
import type { ListenerLink } from "../../queue/listener-link.js";
import { type OutgoingRequest, type Reply, resultOf } from "../http/exchange.js";

/** A listener's endpoint is paused for this reason while nothing listens. Its stream resumes it. */
export const NOBODY_LISTENS = "nothing is listening";

export const isAbandoned = ({ listener, state, stateReason }: EndpointDoc): boolean =>
  listener !== undefined && state === "paused" && stateReason === NOBODY_LISTENS;

/** Nothing if nobody listens, or if `stop` resolves first. */
export async function askListener(
  link: ListenerLink,
  endpoint: string,
  request: OutgoingRequest,
  stop: Promise<undefined>,
): Promise<Reply | undefined> {
  const { method = "POST", headers, body, timeoutMs } = request;
  const answer = await link.ask(endpoint, { method, headers, body: body.toString("base64"), timeoutMs }, stop);
  if (!answer?.status) return answer && { result: answer.timedOut ? "timeout" : "connect_error", error: answer.error };
  const named = answer.headers.map(({ name, value }) => ({ name: name.toLowerCase(), value }));
  return {
    result: resultOf(answer.status),
    status: answer.status,
    headers: fromPairs(named),
    body: Buffer.from(answer.body, "base64"),
  };
}
