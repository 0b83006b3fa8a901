// Builds the parts that every role needs, and hands each what it needs.

import { createReporter } from "../api/hooks/reports.js";
import type { Logger } from "../base/log.js";
import { createCipher, createSecretBox } from "../base/secret-box.js";
import { createConfigCache } from "../config/config-cache.js";
import { createConfigChanges } from "../config/config-changes.js";
import { createContentCache } from "../delivery/attempts/content-cache.js";
import { createPreparer } from "../delivery/attempts/preparer.js";
import { createRightOfWay } from "../delivery/lanes/right-of-way.js";
import { startRollCall } from "../delivery/lanes/roll-call.js";
import { createWaker } from "../delivery/lanes/waker.js";
import { createRecorder } from "../delivery/outcomes/recorder.js";
import { createSettler } from "../delivery/outcomes/settler.js";
import { createConnectionPool } from "../destinations/http/connection-pool.js";
import { createTokenSource } from "../destinations/http/oauth2.js";
import { createRequestBuilder } from "../destinations/http/request-builder.js";
import { createSender } from "../destinations/http/sender.js";
import { createExpressions } from "../expressions/expressions.js";
import { createNotifier, createPublishSurely } from "../ingest/publish/own-events.js";
import { createPublisher } from "../ingest/publish/publisher.js";
import { DLQ_REASONS } from "../model/delivery.js";
import { createDialer } from "../net/dialer.js";
import { createResolver } from "../net/resolver.js";
import { createChangeFeed } from "../queue/change-feed.js";
import { createLaneQueue } from "../queue/lane-queue.js";
import { createListenerLink } from "../queue/listener-link.js";
import { createRateCounters } from "../queue/rate-counters.js";
import { openRedisLink } from "../queue/redis-link.js";
import { openStore } from "../store/store.js";
import { createMeter } from "../telemetry/meter.js";
import { createMetrics } from "../telemetry/metrics.js";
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
