import { createBatcher } from "../../base/batcher.js";
import { ApiError, unavailable } from "../../base/errors.js";
import { groupBy } from "../../base/grouping.js";
import { KIB, LIMITS, MIB } from "../../base/limits.js";
import type { ConfigCache } from "../../config/config-cache.js";
import type { RightOfWay } from "../../delivery/lanes/right-of-way.js";
import type { EventDoc } from "../../model/event.js";
import { createBacklog, type Mark } from "./backlog.js";
import { type CommitParts, createCommit, type Publish } from "./commit.js";
import type { Draft } from "./draft.js";
import type { PublishResult } from "./event-writer.js";
import { type RouteParts, routeAll } from "./route.js";

const COMMIT_BYTES = 4 * MIB;
/** Keeps a commit's deliveries few enough for their lanes to take them at once. */
const DELIVERY_WEIGHT = 8 * KIB;
/** What an event costs besides its payload, roughly. */
const EVENT_OVERHEAD_BYTES = 2 * KIB;

export interface Publisher {
  /** Resolves once the events and their deliveries are journaled, with a result for each draft. `space` is a project or its test space. */
  publish(space: string, drafts: Draft[]): Promise<PublishResult[]>;
  /** Throws its refusal. */
  publishOne(space: string, draft: Draft): Promise<EventDoc>;
}

interface Waiting extends Publish, Mark {
  drafts: Draft[];
  /** That of `config` when the drafts were routed. */
  generation: number;
  bytes: number;
  deliveries: number;
  /** When its caller stops waiting, by `performance.now()`. */
  deadline: number;
}

/** The group commit: publishes that arrive while a write is in flight go into the next one. */
export function createPublisher(
  parts: CommitParts & RouteParts & { configs: ConfigCache; rightOfWay: RightOfWay },
): Publisher {
  const commit = createCommit(parts);
  const backlog = createBacklog();
  const tooFast = unavailable("events are arriving faster than they can be stored");

  /** Publishes are routed by the cache as it is. One check for a whole group then finds those to route again. */
  async function routeAnewIfOutdated(group: Waiting[]): Promise<void> {
    const checks = [...groupBy(group, ({ space }) => space)].map(async ([space, own]) => {
      const config = await parts.configs.current(space);
      const outdated = own.filter((each) => each.config !== config || each.generation !== config.generation);
      const routings = outdated.map(async (each) => {
        each.config = config;
        each.routed = await routeAll(each.drafts, config, parts);
      });
      await Promise.all(routings);
    });
    await Promise.all(checks);
  }

  const submit = createBatcher<Waiting, PublishResult[] | undefined>({
    maxWeight: COMMIT_BYTES,
    weigh: ({ bytes, deliveries }) => bytes + deliveries * DELIVERY_WEIGHT,
    // A publish that has waited half its time goes first, whatever that does to the backlog.
    before: ({ deadline }) =>
      deadline - performance.now() > LIMITS.callMs / 2 ? parts.rightOfWay.giveWay() : undefined,
    // One huge fan-out must not hold up everyone else's publishes.
    overtake: { afterMs: 100, maxBatches: 4 },
    async run(batch) {
      const now = performance.now();
      const wanted = batch.filter(({ deadline }) => deadline > now);
      await routeAnewIfOutdated(wanted);
      const results = wanted.length > 0 ? (await commit(wanted)).values() : undefined;
      parts.rightOfWay.committed(wanted.reduce((sum, { deliveries }) => sum + deliveries, 0));
      const bytes = wanted.reduce((sum, each) => sum + each.bytes, 0);
      if (wanted[0]) backlog.noteStored(bytes, wanted[0], performance.now());
      return batch.map(({ deadline }) => (deadline > now ? results?.next().value : undefined));
    },
  });

  const publisher: Publisher = {
    async publishOne(space, draft) {
      const [result] = await publisher.publish(space, [draft]);
      if (result instanceof ApiError) throw result;
      return result as EventDoc;
    },
    async publish(space, drafts) {
      if (!backlog.hasRoomFor(space, performance.now())) throw tooFast;
      const bytes = drafts.reduce((sum, { payload }) => sum + payload.length + EVENT_OVERHEAD_BYTES, 0);
      backlog.add(space, bytes);
      try {
        const deadline = performance.now() + LIMITS.callMs;
        const config = (await parts.configs.recent(space)) ?? (await parts.configs.current(space));
        const { generation } = config;
        const routed = await routeAll(drafts, config, parts);
        const deliveries = routed.reduce((sum, { targets }) => sum + targets.length, 0);
        const at = performance.now();
        const storedBytes = backlog.storedBytes();
        const results = await submit({
          space,
          drafts,
          config,
          generation,
          routed,
          bytes,
          deliveries,
          deadline,
          at,
          storedBytes,
        });
        if (!results) throw unavailable("the events could not be stored in time");
        return results;
      } finally {
        backlog.add(space, -bytes);
      }
    },
  };
  return publisher;
}
