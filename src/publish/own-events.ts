import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import type { Notice, Notify } from "../deliver/notices.js";
import type { ConfigCache } from "../store/config-cache.js";
import { candidatesFor } from "./match.js";
import type { Publisher } from "./publisher.js";

const RETRY_MS = 250;

export function createNotifier(configs: ConfigCache, publisher: Publisher, log: Logger): Notify {
  async function publish({ project, type, key, data }: Notice): Promise<void> {
    if (!(await configs.recent(project))) return;
    if (candidatesFor({ type }, await configs.current(project)).size === 0) return;
    const payload = Buffer.from(JSON.stringify({ type, timestamp: new Date().toISOString(), data }));
    await publisher.publish(project, [{ type, payload, idempotencyKey: `${type} ${key}`, fingerprint: type }]);
  }

  return async (notice) => {
    for (let failures = 0; ; failures++) {
      try {
        return await publish(notice);
      } catch (error) {
        if (failures === 0)
          log.warn(
            { type: notice.type, error: describeError(error) },
            "could not publish an event of our own; will keep trying",
          );
        await sleep(RETRY_MS);
      }
    }
  };
}
