// Stores a group of publishes under an intent: the events, then their delivery rows. There is no transaction. An
// event names its targets and a row's id follows from both, so a repeat or the sweep can finish what a crash cut off.
// For the same reason a row may skip the store for now, if its lane is held by this process and has room for it.
import { ApiError, invalidRequest } from "../../base/errors.js";
import { groupBy, idsOf } from "../../base/grouping.js";
import { newId, slotOfId } from "../../base/ids.js";
import { LIMITS } from "../../base/limits.js";
import type { ProjectConfig } from "../../config/project-config.js";
import type { ContentCache } from "../../delivery/attempts/content-cache.js";
import type { Waker } from "../../delivery/lanes/waker.js";
import type { Settler } from "../../delivery/outcomes/settler.js";
import { type DeliveryRow, earlyRowsOf, rowsOf } from "../../model/delivery.js";
import type { EventDoc } from "../../model/event.js";
import { isOwnType } from "../../model/event-types.js";
import { isTestSpace } from "../../model/scope.js";
import type { Store } from "../../store/store.js";
import type { Meter } from "../../telemetry/meter.js";
import type { Metrics } from "../../telemetry/metrics.js";
import type { Draft } from "./draft.js";
import { answerRepeats, type Entry, insertEvents, type PublishResult } from "./event-writer.js";
import { slotOfKey } from "./idempotency.js";
import { createPublishWindow } from "./publish-window.js";
import { admitUnderQuota } from "./quota.js";
import type { Routed } from "./route.js";

export interface Publish {
  /** The project, or its test space. */
  space: string;
  config: ProjectConfig;
  routed: Routed[];
}

export interface CommitParts {
  store: Store;
  /** Absent on a node that delivers nothing. */
  contents?: ContentCache;
  meter: Meter;
  settler: Settler;
  waker: Waker;
  metrics: Metrics;
}

/** Field by field, since that is ten times as quick as a spread. The type makes sure that none is left out. */
function eventOf(_id: string, project: string, draft: Draft, targets: EventDoc["targets"]): EventDoc {
  const status: EventDoc["status"] = targets.length === 0 || isTestSpace(project) ? "skipped" : "queued";
  return {
    _id,
    project,
    slot: slotOfId(_id),
    status,
    attempts: 0,
    revision: 0,
    targets,
    filterErrors: undefined,
    position: undefined,
    payload: draft.payload,
    isBinary: draft.isBinary,
    contentType: draft.contentType,
    type: draft.type,
    channel: draft.channel,
    labels: draft.labels,
    metadata: draft.metadata,
    headers: draft.headers,
    hook: draft.hook,
    request: draft.request,
    via: draft.via,
    erasedAt: draft.erasedAt,
    application: draft.application,
    broadcast: draft.broadcast,
    addressing: draft.addressing,
    endpoint: draft.endpoint,
    orderKey: draft.orderKey,
    deliverAt: draft.deliverAt,
    idempotencyKey: draft.idempotencyKey,
    fingerprint: draft.fingerprint,
    replayOf: draft.replayOf,
  } satisfies Record<keyof EventDoc, unknown>;
}

function entriesOf({ space, routed }: Publish): Entry[] {
  let room: number = LIMITS.deliveriesPerRequest;
  return routed.map(({ draft, targets, filterErrors, refusal }) => {
    const _id = newId("evt", draft.idempotencyKey ? slotOfKey(draft.idempotencyKey) : undefined);
    const event = eventOf(_id, space, draft, targets);
    event.filterErrors = filterErrors;
    // Once the room has run out, all later events are refused too, so that none overtakes another.
    room -= targets.length;
    if (room >= 0) return { event, result: refusal };
    const limit = `one request makes at most ${LIMITS.deliveriesPerRequest} deliveries`;
    return { event, result: invalidRequest(`${limit}: send this event and those after it in another batch`) };
  });
}

/** Of new rows in one key's line only the last is due: seeing that one makes the lane look at the whole line. */
function hideAllButLastInLine(rows: DeliveryRow[]): void {
  const lines = new Set<string>();
  for (const row of rows.toReversed()) {
    if (row.position === undefined) continue;
    const line = `${row.lane} ${row.orderKey}`;
    if (lines.has(line)) row.due = undefined;
    lines.add(line);
  }
}

const isOpen = ({ result }: Entry): boolean => result === undefined;
/** What strangers send to an inbound hook must not use up the quota. */
const isMetered = ({ event }: Entry): boolean =>
  !isTestSpace(event.project) &&
  (!event.request || event.request.isOutbound === true) &&
  (!isOwnType(event.type) || event.replayOf !== undefined);

export function createCommit({ store, contents, meter, settler, waker, metrics }: CommitParts) {
  const underIntent = createPublishWindow(store, settler);

  async function storeEvents(
    entries: Entry[],
    configOf: (record: { project: string }) => ProjectConfig,
  ): Promise<void> {
    // A repeat gets its original even if, say, the endpoint has been deleted since, or the quota is used up.
    const mayBeRefused = entries.filter((entry) => entry.result || configOf(entry.event).project.monthlyEventQuota);
    await answerRepeats(mayBeRefused, store.events);
    const metered = groupBy(entries.filter(isOpen).filter(isMetered), ({ event }) => configOf(event).project);
    const tallies = await Promise.all([...metered].map(([project, own]) => admitUnderQuota(own, project, meter)));
    await insertEvents(entries.filter(isOpen), store.events);
    await Promise.all(tallies.map((tally) => tally()));
  }

  /** Stores the rows of new events, but for those that a lane has, and whatever rows a repeated event lacks. */
  async function storeRows(entries: Entry[], fresh: Set<EventDoc>, handed: DeliveryRow[]): Promise<void> {
    const stored = new Map<string, EventDoc>();
    for (const { result } of entries) {
      if (result && !(result instanceof ApiError) && !stored.has(result._id)) stored.set(result._id, result);
    }
    const events = [...stored.values()];
    if (handed.length === events.reduce((sum, { targets }) => sum + targets.length, 0) && fresh.size === stored.size)
      return;
    const skipped = new Set(idsOf(handed));
    const rows = events.flatMap(rowsOf).filter(({ _id }) => !skipped.has(_id));
    const repeated = idsOf(events.filter((event) => !fresh.has(event)));

    if (repeated.length === 0) hideAllButLastInLine(rows);
    // This write also waits until the originals are journaled.
    const intent = repeated.length > 0 && (await store.intents.open({ events: repeated }, { journaled: true }));
    try {
      await store.deliveries.insert(rows);
    } finally {
      for (const { lane, due } of rows) if (due !== undefined) waker.wake(lane, due);
    }
    if (intent) settler.later(repeated, intent);
    settler.touch(rows);
  }

  function noteNew(fresh: Set<EventDoc>): void {
    for (const event of fresh) {
      if (event.status === "queued" && !event.deliverAt) contents?.remember(event._id, event);
      if (event.request && !event.replayOf) meter.count(event.project, "requests", 1);
    }
    metrics.published.inc(fresh.size);
  }

  /** The results of each publish, in order. */
  return async function commit(publishes: Publish[]): Promise<PublishResult[][]> {
    const groups = publishes.map(entriesOf);
    const entries = groups.flat();
    const configs = new Map(publishes.map(({ space, config }) => [space, config]));
    const configOf = ({ project }: { project: string }) => configs.get(project) as ProjectConfig;
    await underIntent(idsOf(entries.map(({ event }) => event)), async ({ isSure, cover }) => {
      const early = contents ? entries.flatMap(({ event }) => earlyRowsOf(event)) : [];
      const handOver = waker.offer(early, configOf);
      await storeEvents(entries, configOf).catch((error) => {
        handOver(() => false, cover);
        throw error;
      });
      const fresh = new Set(entries.filter(({ event, result }) => result === event).map(({ event }) => event));
      noteNew(fresh);
      const covered = new Set(isSure() ? idsOf([...fresh]) : []);
      await storeRows(
        entries,
        fresh,
        handOver(({ event }) => covered.has(event), cover),
      );
    });
    return groups.map((group) => group.map(({ result }) => result as PublishResult));
  };
}
