// Builds the parts that every role needs, and hands each what it needs.
import type { Logger } from "../base/log.js";
import { createMetrics } from "../base/metrics.js";
import { createCipher, createSecretBox } from "../base/secret-box.js";
import { createConfigChanges } from "../deliver/config-changes.js";
import { createConnectionPool } from "../deliver/connection-pool.js";
import { createContentCache } from "../deliver/content-cache.js";
import { createDialer } from "../deliver/dialer.js";
import { createMeter } from "../deliver/meter.js";
import { createTokenSource } from "../deliver/oauth2.js";
import { createPreparer } from "../deliver/preparer.js";
import { createRecorder } from "../deliver/recorder.js";
import { createRequestBuilder } from "../deliver/request-builder.js";
import { createResolver } from "../deliver/resolver.js";
import { createRightOfWay } from "../deliver/right-of-way.js";
import { startRollCall } from "../deliver/roll-call.js";
import { createSender } from "../deliver/sender.js";
import { createSettler } from "../deliver/settler.js";
import { createWaker } from "../deliver/waker.js";
import { createExpressions } from "../expressions/expressions.js";
import { createNotifier, createPublishSurely } from "../publish/own-events.js";
import { createPublisher } from "../publish/publisher.js";
import { createChangeFeed } from "../queue/change-feed.js";
import { createLaneQueue } from "../queue/lane-queue.js";
import { createListenerLink } from "../queue/listener-link.js";
import { createRateCounters } from "../queue/rate-counters.js";
import { openRedisLink } from "../queue/redis-link.js";
import { createReporter } from "../services/hooks/reports.js";
import { createConfigCache } from "../store/config-cache.js";
import { DLQ_REASONS } from "../store/delivery-doc.js";
import { openStore } from "../store/store.js";
import type { Settings } from "./settings.js";
import type { StoreAccess } from "./stores.js";
import { startTimekeeper } from "./timekeeper.js";

export type Engine = Awaited<ReturnType<typeof openEngine>>;

export async function openEngine(settings: Settings, access: StoreAccess, log: Logger) {
  const { region, maxFanout } = settings;
  const cipher = createCipher(access.encryptionKey, settings.previousEncryptionKey);
  const metrics = createMetrics();
  metrics.workers.set(settings.role === "api" ? 0 : 1);
  // Prometheus sees no increase in a series' first sample, so those that alerts watch start at zero.
  for (const store of ["mongodb", "redis"]) metrics.storeErrors.inc({ store }, 0);
  for (const reason of DLQ_REASONS) metrics.givenUp.inc({ status: "dead", reason }, 0);
  const [store, redis] = await Promise.all([
    openStore({ url: access.mongodbUrl, cipher, log }),
    openRedisLink({ url: access.redisUrl, log, onFailure: () => metrics.storeErrors.inc({ store: "redis" }) }),
  ]);
  store.onFailure(() => metrics.storeErrors.inc({ store: "mongodb" }));
  const timekeeper = await startTimekeeper(store, log);
  const box = createSecretBox(cipher, store.pepper);

  const queue = createLaneQueue(redis, `${store.installation}:${region}`);
  const feed = createChangeFeed(redis, store.installation);
  const pool = createConnectionPool(createDialer(createResolver(settings.dnsServers), settings));
  const requests = createRequestBuilder(box);
  const expressions = createExpressions(log);
  const listeners = createListenerLink(redis, store.installation);
  const basics = {
    ...{ region, log, metrics, store, redis, box, queue, feed, pool, requests, expressions, listeners, timekeeper },
    counters: createRateCounters(redis, store.installation),
    configs: createConfigCache(store),
    waker: createWaker(queue),
    rightOfWay: createRightOfWay(),
    settler: createSettler(store, feed, log),
    meter: createMeter(store, log),
    contents: settings.role === "api" ? undefined : createContentCache(store),
    prepare: createPreparer(expressions, box),
    send: createSender(requests, createTokenSource(pool, box), pool, listeners),
    rollCall: startRollCall(store, { region, keyId: box.keyId }, log),
  };
  const publisher = createPublisher({ ...basics, maxFanout });
  const publishSurely = createPublishSurely(basics.configs, publisher, log);
  const notify = createNotifier(store, basics.configs, publishSurely);
  const report = createReporter(store, basics.configs, publishSurely);
  const recorder = createRecorder({ ...basics, wake: basics.waker.wake });
  return { ...basics, recorder, publisher, notify, report, changes: createConfigChanges({ ...basics, notify }) };
}
