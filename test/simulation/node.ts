// One node: the real engine, wired as in `src/node/engine.ts` and `src/node/start-working.ts`, over the models.
import { Tally } from "../../src/base/tally.js";
import { createConfigCache } from "../../src/config/config-cache.js";
import { createConfigChanges } from "../../src/config/config-changes.js";
import { createAttempter } from "../../src/delivery/attempts/attempter.js";
import { createAdmission } from "../../src/delivery/lanes/admission.js";
import { createCapacity } from "../../src/delivery/lanes/capacity.js";
import { createHealthBook } from "../../src/delivery/lanes/health-book.js";
import type { LaneParts } from "../../src/delivery/lanes/lane-driver.js";
import { createLaneReader } from "../../src/delivery/lanes/lane-reader.js";
import { startRollCall } from "../../src/delivery/lanes/roll-call.js";
import { createWaker } from "../../src/delivery/lanes/waker.js";
import { startWorker, type Worker } from "../../src/delivery/lanes/worker.js";
import { createConclude } from "../../src/delivery/outcomes/conclude.js";
import { createDeliveryActions } from "../../src/delivery/outcomes/delivery-actions.js";
import { createRecorder } from "../../src/delivery/outcomes/recorder.js";
import { createSettler } from "../../src/delivery/outcomes/settler.js";
import { startIntentSweep } from "../../src/delivery/recovery/intent-sweep.js";
import { startLaneSweep } from "../../src/delivery/recovery/lane-sweep.js";
import { createRowWriter } from "../../src/delivery/recovery/row-writer.js";
import { createCommit } from "../../src/ingest/publish/commit.js";
import { LEASE_MS } from "../../src/queue/lane-queue.js";
import type { Watch } from "../../src/telemetry/progress.js";
import { createLink } from "./link.js";
import { modelStore, REGION } from "./models/store.js";
import { receiversOf } from "./receivers.js";
import { newProcess } from "./scheduler.js";
import type { World } from "./world.js";

const ignore = (): void => {};
const gauge = { inc: ignore, set: ignore, observe: ignore };
const metrics = new Proxy({}, { get: () => gauge }) as never;
const meter = { count: ignore } as never;
const watch: Watch = (_part, work) => work;
const notify = async (): Promise<void> => {};

function logOf({ history, scheduler }: World, node: string) {
  return {
    isLevelEnabled: () => false,
    error: (_facts: unknown, message: string) => history.errorsLogged.push(message),
    warn({ error = "" }: { error?: string }, message: string) {
      if (message === "lost the lease on lanes")
        history.lapses.push({ node, from: scheduler.now - LEASE_MS, to: scheduler.now });
      // Chores catch every error, and so would hide a bug.
      if (error && !error.includes("the connection was cut")) history.errorsLogged.push(`${message}: ${error}`);
    },
  } as never;
}

export type SimulatedNode = ReturnType<typeof createNode>;

export function createNode(world: World, name: string) {
  const { scheduler, random, limits } = world;
  const process = newProcess();
  const toMongo = createLink(scheduler, random, process, world.mongoWeather);
  const toRedis = createLink(scheduler, random, process, world.redisWeather);
  const log = logOf(world, name);
  const store = modelStore(world.db, toMongo.trip);
  const queue = world.redis.queueFor(toRedis.trip, (handle) => scheduler.after(1, process, handle));
  const waker = createWaker(queue);
  const { wake } = waker;
  const configs = createConfigCache(store);
  const settler = createSettler({ store, feed: { announce: ignore }, log });
  const writeRows = createRowWriter({ deliveries: store.deliveries, settler, wake });
  const changes = createConfigChanges({ store, configs, wake, notify });

  function laneParts(): LaneParts {
    const recorder = createRecorder({ store, settler, watch, metrics, log });
    const receivers = receiversOf(world, name, process);
    const destinations = { of: () => receivers as never };
    const contents = { load: () => undefined, prefetch: ignore };
    const prepare = ({ _id }: { _id: string }) => ({ content: { payload: _id } }) as never;
    return {
      ...{ recorder, contents, configs, destinations },
      reader: createLaneReader({ store, configs, watch }),
      admission: createAdmission({ configs, permits: ignore, recorder }),
      capacity: createCapacity(limits.maxInFlight),
      attempter: createAttempter({ contents, prepare, destinations, meter, metrics, log }),
      conclude: createConclude({ configs, changes, notify, report: notify, recorder, outcomes: store.outcomes, log }),
      healthBook: createHealthBook(store.laneHealth),
      buffered: new Tally(),
      onStoreError: ignore,
    };
  }

  function startSweeps(): () => void {
    const { hurry } = startLaneSweep({ store, configs, wake, region: REGION, metrics, log });
    startIntentSweep({ store, changes, settler, writeRows, onFinished: hurry, log });
    return hurry;
  }

  return {
    ...{ name, process, toMongo, toRedis, store, configs, changes, settler, wake },
    commit: createCommit({ store, writeRows, meter, settler, metrics }),
    actions: createDeliveryActions({ store, configs, settler, wake }),
    worker: undefined as Worker | undefined,
    startWorking: (): Promise<Worker> =>
      startWorker({
        ...{ queue, waker, metrics, log },
        rollCall: startRollCall(store, { region: REGION, keyId: "" }, log),
        lanes: laneParts(),
        maxLanes: limits.maxLanes,
        onQueueOpened: world.hasSweeps ? startSweeps() : ignore,
      }),
  };
}
