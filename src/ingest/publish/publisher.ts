import { createBatcher } from "../../base/batcher.js";
import { ApiError, unavailable } from "../../base/errors.js";
import { KIB, LIMITS, MIB } from "../../base/limits.js";
import type { ConfigCache } from "../../config/config-cache.js";
import type { EventDoc } from "../../model/event.js";
import { projectOfSpace } from "../../model/scope.js";
import type { Watch } from "../../telemetry/progress.js";
import { createBacklog } from "./backlog.js";
import type { Commit, Publish } from "./commit.js";
import type { Draft } from "./draft.js";
import type { PublishResult } from "./event-writer.js";
import { type RouteParts, routeAll } from "./route.js";

/** A commit of this weight takes about 50 ms, which is how long another project's publish may wait for it. */
const COMMIT_BYTES = 2 * MIB;
/** What an event and a delivery cost besides the payload, in memory and in the store's time. */
const EVENT_BYTES = 2 * KIB;
const DELIVERY_BYTES = KIB;

export interface Publisher {
  /** Resolves once the events are journaled and their deliveries stored, with a result for each draft. `space` is a project or its test space. */
  publish(space: string, drafts: Draft[]): Promise<PublishResult[]>;
  /** Throws its refusal. */
  publishOne(space: string, draft: Draft): Promise<EventDoc>;
}

interface PublisherParts {
  commit: Commit;
  configs: Pick<ConfigCache, "current">;
  routeParts: RouteParts;
  watch: Watch;
}

interface Waiting extends Publish {
  bytes: number;
  /** When its caller stops waiting, by `performance.now()`. */
  deadline: number;
}

/** The group commit: publishes that arrive while a write is in flight go into the next one, with projects in turn. */
export function createPublisher({ commit, configs, routeParts, watch }: PublisherParts): Publisher {
  const backlog = createBacklog();
  const tooFast = unavailable("this project's events are arriving faster than they can be stored");

  const submit = createBatcher<Waiting, PublishResult[] | Error | undefined>({
    maxWeight: COMMIT_BYTES,
    weigh: ({ bytes }) => bytes,
    tenantOf: ({ config }) => config.project._id,
    overtake: { afterMs: 50, maxBatches: 8 },
    async run(batch) {
      const now = performance.now();
      const wanted = batch.filter(({ deadline }) => deadline > now);
      const results = wanted.length > 0 ? (await watch("publishing", commit(wanted))).values() : undefined;
      return batch.map(({ deadline }) => (deadline > now ? results?.next().value : undefined));
    },
  });

  async function publish(space: string, drafts: Draft[]): Promise<PublishResult[]> {
    const project = projectOfSpace(space);
    const startedAt = performance.now();
    if (!backlog.hasRoomFor(project, startedAt)) throw tooFast;
    const joined = backlog.markOf(project, startedAt);
    let bytes = 0;
    function hold(more: number): void {
      bytes += more;
      backlog.add(project, more);
    }
    hold(drafts.reduce((sum, { payload }) => sum + payload.length + EVENT_BYTES, 0));
    try {
      const config = await configs.current(space);
      const routing = routeAll(drafts, config, routeParts, startedAt);
      const routed = routing instanceof Promise ? await routing : routing;
      const rowBytes = routed.reduce((sum, { targets }) => sum + targets.length * DELIVERY_BYTES, 0);
      // Many large fan-outs may have been let in together, while they still looked small.
      if (rowBytes > COMMIT_BYTES && !backlog.hasRoomFor(project, performance.now(), bytes)) throw tooFast;
      hold(rowBytes);
      const results = await submit({ space, config, routed, bytes, deadline: startedAt + LIMITS.callMs });
      backlog.noteStored(project, results ? bytes : 0, joined, performance.now());
      if (results instanceof Error) throw results;
      return results ?? Promise.reject(unavailable("the events could not be stored in time"));
    } finally {
      hold(-bytes);
    }
  }

  return {
    publish,
    async publishOne(space, draft) {
      const [result] = await publish(space, [draft]);
      if (result instanceof ApiError) throw result;
      return result as EventDoc;
    },
  };
}
