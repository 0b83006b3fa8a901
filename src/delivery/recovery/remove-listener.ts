import type { Steps } from "../../base/chore.js";
import type { ConfigChanges } from "../../config/config-changes.js";
import type { DeliveryRow } from "../../model/delivery.js";
import { UNFINISHED } from "../../model/delivery.js";
import type { EndpointDoc } from "../../model/endpoint.js";
import { NOBODY_LISTENS, withState } from "../../model/endpoint.js";
import type { Store } from "../../store/store.js";
import type { DeliveryActions } from "../outcomes/delivery-actions.js";

export interface ListenerRemovalParts {
  store: Pick<Store, "deliveries" | "endpoints">;
  changes: Pick<ConfigChanges, "apply" | "modifyEndpoint">;
  actions: Pick<DeliveryActions, "cancelAll">;
}

export async function removeListener(parts: ListenerRemovalParts, listener: EndpointDoc): Promise<void> {
  for await (const _ of listenerRemoval(parts, listener));
}

/** Its waiting deliveries are canceled first, since nobody wants them in the DLQ. */
export async function* listenerRemoval(
  { store, changes, actions }: ListenerRemovalParts,
  { project, _id }: EndpointDoc,
): Steps {
  await changes.modifyEndpoint({ project }, _id, (endpoint) => withState(endpoint, "disabled", NOBODY_LISTENS));
  for (const status of UNFINISHED) {
    for (;;) {
      yield;
      const rows: DeliveryRow[] = [];
      for await (const row of store.deliveries.list(
        { project, endpoint: _id, status },
        { above: "", below: "~", descending: false, limit: 1000 },
      ))
        rows.push(row);
      if (rows.length === 0) break;
      await actions.cancelAll({ project }, rows);
    }
  }
  await changes.apply(project, { kind: "endpoint", id: _id }, () => store.endpoints.remove({ project }, _id));
}
