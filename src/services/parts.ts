import type { SecretBox } from "../base/secret-box.js";
import type { ConfigChanges } from "../deliver/config-changes.js";
import type { DeliveryActions } from "../deliver/delivery-actions.js";
import type { Meter } from "../deliver/meter.js";
import type { Preparer } from "../deliver/preparer.js";
import type { RequestBuilder } from "../deliver/request-builder.js";
import type { Sender } from "../deliver/sender.js";
import type { Settler } from "../deliver/settler.js";
import type { Expressions } from "../expressions/expressions.js";
import type { Intake } from "../hooks/intake.js";
import type { Publisher } from "../publish/publisher.js";
import type { ChangeFeed } from "../queue/change-feed.js";
import type { ListenerLink } from "../queue/listener-link.js";
import type { RateCounters } from "../queue/rate-counters.js";
import type { ConfigCache } from "../store/config-cache.js";
import type { Store } from "../store/store.js";
import type { Credentials } from "./credentials.js";

/** What the services are built from. */
export interface ServiceParts {
  store: Store;
  configs: ConfigCache;
  changes: ConfigChanges;
  publisher: Publisher;
  actions: DeliveryActions;
  credentials: Credentials;
  counters: RateCounters;
  expressions: Expressions;
  feed: ChangeFeed;
  intake: Intake;
  listeners: ListenerLink;
  settler: Settler;
  meter: Meter;
  prepare: Preparer;
  requests: RequestBuilder;
  send: Sender;
  box: SecretBox;
  region: string;
  publicUrl(): string;
}
