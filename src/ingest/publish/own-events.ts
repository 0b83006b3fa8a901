import { setTimeout as sleep } from "node:timers/promises";
import { clock } from "../../base/clock.js";
import { describeError } from "../../base/errors.js";
import type { Logger } from "../../base/log.js";
import type { ConfigCache } from "../../config/config-cache.js";
import { candidatesFor } from "../../config/match.js";
import type { Notify } from "../../model/notices.js";
import type { Store } from "../../store/store.js";
import type { Draft } from "./draft.js";
import type { Publisher } from "./publisher.js";

const RETRY_MS = 250;

/** Publishes what `draftOf` gives, if anything, and keeps trying for as long as MongoDB is away. */
export type PublishSurely = (project: string, draftOf: () => Promise<Draft | undefined>) => Promise<void>;

export function createPublishSurely(configs: ConfigCache, publisher: Publisher, log: Logger): PublishSurely {
  return async (project, draftOf) => {
    for (let failures = 0; ; failures++) {
      try {
        const draft = (await configs.recent(project)) && (await draftOf());
        if (draft) await publisher.publish(project, [draft]);
        return;
      } catch (error) {
        if (failures === 0)
          log.warn({ error: describeError(error) }, "could not publish an event of our own; will keep trying");
        await sleep(RETRY_MS);
      }
    }
  };
}

export function createNotifier(store: Store, configs: ConfigCache, publishSurely: PublishSurely): Notify {
  return ({ project, type, key, cause, data }) =>
    publishSurely(project, async () => {
      if (candidatesFor({ type }, await configs.current(project)).size === 0) return undefined;
      const payload = Buffer.from(JSON.stringify({ type, timestamp: new Date(clock.now()).toISOString(), data }));
      // A hook that the cause came through will not take this, so a notice cannot loop by way of one.
      const via = cause ? (await store.events.contents([cause]))[0]?.via : undefined;
      return { type, payload, via, idempotencyKey: `${type} ${key}`, fingerprint: type };
    });
}
