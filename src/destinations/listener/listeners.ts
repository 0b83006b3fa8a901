import { idsOf } from "../../base/grouping.js";
import { fromPairs } from "../../base/pairs.js";
import { type ConfigChanges, withState } from "../../config/config-changes.js";
import type { Settler } from "../../delivery/outcomes/settler.js";
import { type DeliveryRow, eventsOf, UNFINISHED } from "../../model/delivery.js";
import type { ListenerLink } from "../../queue/listener-link.js";
import type { EndpointDoc } from "../../store/endpoints.js";
import type { Store } from "../../store/store.js";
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

/** Its waiting deliveries are canceled first, since nobody wants them in the DLQ. */
export async function removeListener(
  { store, changes, settler }: { store: Store; changes: ConfigChanges; settler: Settler },
  { project, _id }: EndpointDoc,
): Promise<void> {
  await changes.modifyEndpoint({ project }, _id, (endpoint) => withState(endpoint, "disabled", NOBODY_LISTENS));
  for (const status of UNFINISHED) {
    for (;;) {
      const rows: DeliveryRow[] = [];
      for await (const row of store.deliveries.list(
        { project, endpoint: _id, status },
        { above: "", below: "~", descending: false, limit: 1000 },
      ))
        rows.push(row);
      if (rows.length === 0) break;
      await settler.around(eventsOf(rows), () => store.deliveries.cancel({ _id: { $in: idsOf(rows) } }));
    }
  }
  await changes.apply(project, { kind: "endpoint", id: _id }, () => store.endpoints.remove({ project }, _id));
}
