import type { SecretBox } from "../base/secret-box.js";
import type { ConfigChanges } from "../deliver/config-changes.js";
import type { DeliveryActions } from "../deliver/delivery-actions.js";
import type { Publisher } from "../publish/publisher.js";
import type { ConfigCache } from "../store/config-cache.js";
import type { Store } from "../store/store.js";

/** What the services are built from. */
export interface ServiceParts {
  store: Store;
  configs: ConfigCache;
  changes: ConfigChanges;
  publisher: Publisher;
  actions: DeliveryActions;
  box: SecretBox;
}
