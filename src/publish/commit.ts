// Stores a group of publishes under an intent: the events, then their delivery rows. There is no transaction. An
// event names its targets and a row's id follows from both, so a repeat or the sweep can finish what a crash cut off.
import { ApiError, invalidRequest } from "../base/errors.js";
import { groupBy, idsOf } from "../base/grouping.js";
import { newId, slotOfId } from "../base/ids.js";
import { LIMITS } from "../base/limits.js";
import type { Metrics } from "../base/metrics.js";
import type { ContentCache } from "../deliver/content-cache.js";
import type { Meter } from "../deliver/meter.js";
import { isOwnType } from "../deliver/notices.js";
import type { Settler } from "../deliver/settler.js";
import type { Waker } from "../deliver/waker.js";
import { type DeliveryRow, rowsOf } from "../store/delivery-doc.js";
import type { EventDoc } from "../store/events.js";
import type { ProjectConfig } from "../store/project-config.js";
import { isTestSpace } from "../store/scope.js";
import type { Store } from "../store/store.js";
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

function entriesOf({ space, routed }: Publish): Entry[] {
  let room: number = LIMITS.deliveriesPerRequest;
  return routed.map(({ draft, targets, filterErrors, refusal }) => {
    const _id = newId("evt", draft.idempotencyKey ? slotOfKey(draft.idempotencyKey) : undefined);
    const { destinations: _, ...fields } = draft;
    const status = targets.length === 0 || isTestSpace(space) ? "skipped" : "queued";
    const event: EventDoc = {
      _id,
      project: space,
      slot: slotOfId(_id),
      status,
      attempts: 0,
      revision: 0,
      ...fields,
      targets,
      filterErrors,
    };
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

  async function storeRows(entries: Entry[], configOf: (record: { project: string }) => ProjectConfig): Promise<void> {
    const stored = new Map<string, EventDoc>();
    for (const { result } of entries) {
      if (result && !(result instanceof ApiError) && !stored.has(result._id)) stored.set(result._id, result);
    }
    const fresh = new Set(entries.filter(({ event, result }) => result === event).map(({ event }) => event));
    const repeated = idsOf([...stored.values()].filter((event) => !fresh.has(event)));
    const rows = [...stored.values()].flatMap(rowsOf);
    for (const event of fresh) if (event.status === "queued" && !event.deliverAt) contents?.remember(event._id, event);
    for (const { project, request, replayOf } of fresh) if (request && !replayOf) meter.count(project, "requests", 1);
    metrics.published.inc(fresh.size);

    if (repeated.length === 0) {
      hideAllButLastInLine(rows);
      await waker.introduce(rows, configOf, () => store.deliveries.insert(rows));
    } else {
      // This write also waits until the originals are journaled.
      const intent = await store.intents.open({ events: repeated }, { journaled: true });
      await store.deliveries.insert(rows);
      for (const { lane, due } of rows) if (due !== undefined) waker.wake(lane, due);
      settler.later(repeated, intent);
    }
    settler.touch(rows);
  }

  /** The results of each publish, in order. */
  return async function commit(publishes: Publish[]): Promise<PublishResult[][]> {
    const groups = publishes.map(entriesOf);
    const entries = groups.flat();
    const configs = new Map(publishes.map(({ space, config }) => [space, config]));
    const configOf = ({ project }: { project: string }) => configs.get(project) as ProjectConfig;
    await underIntent(idsOf(entries.map(({ event }) => event)), async () => {
      await storeEvents(entries, configOf);
      await storeRows(entries, configOf);
    });
    return groups.map((group) => group.map(({ result }) => result as PublishResult));
  };
}
