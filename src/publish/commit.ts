// Stores a group of publishes: an intent, then the events, then their delivery rows. There is no transaction. An
// event names its targets and a row's id follows from both, so a repeat or the sweep can finish what a crash cut off.
import { setTimeout as sleep } from "node:timers/promises";
import { ApiError, invalidRequest, orRefusal, unavailable } from "../base/errors.js";
import { idsOf } from "../base/grouping.js";
import { newId, slotOfId } from "../base/ids.js";
import { LIMITS } from "../base/limits.js";
import type { Metrics } from "../base/metrics.js";
import type { ContentCache } from "../deliver/content-cache.js";
import type { Settler } from "../deliver/settler.js";
import type { Waker } from "../deliver/waker.js";
import type { ConfigCache } from "../store/config-cache.js";
import { type DeliveryRow, rowsOf } from "../store/delivery-doc.js";
import type { EventDoc } from "../store/events.js";
import type { ProjectConfig } from "../store/project-config.js";
import type { Store } from "../store/store.js";
import type { Draft } from "./draft.js";
import { answerRepeat, findHolders, nameOfClaim, slotOfKey } from "./idempotency.js";
import { createPublishWindow } from "./publish-window.js";
import { route } from "./route.js";

export interface Publish {
  project: string;
  drafts: Draft[];
}

/** The stored event, which is the original for a repeated idempotency key, or a refusal. */
export type PublishResult = EventDoc | ApiError;

export interface CommitParts {
  store: Store;
  configs: ConfigCache;
  /** Absent on a node that delivers nothing. */
  contents?: ContentCache;
  settler: Settler;
  waker: Waker;
  metrics: Metrics;
  maxFanout: number;
}

interface Entry {
  draft: Draft;
  event: EventDoc;
  result?: PublishResult;
}

function entryOf(project: string, draft: Draft): Entry {
  const _id = newId("evt", draft.idempotencyKey ? slotOfKey(draft.idempotencyKey) : undefined);
  const { destinations: _, ...fields } = draft;
  const progress = { status: "queued", attempts: 0, revision: 0 } as const;
  return { draft, event: { _id, project, slot: slotOfId(_id), ...progress, ...fields, targets: [] } };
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

export function createCommit({ store, configs, contents, settler, waker, metrics, maxFanout }: CommitParts) {
  const underIntent = createPublishWindow(store, settler);

  function routeAll(entries: Entry[], config: ProjectConfig): void {
    let room: number = LIMITS.deliveriesPerRequest;
    for (const entry of entries) {
      const targets = orRefusal(() => route(entry.draft, config, maxFanout));
      if (targets instanceof ApiError) {
        entry.result = targets;
        continue;
      }
      // Once the room has run out, all later events are refused too, so that none overtakes another.
      room -= targets.length;
      if (room < 0) {
        const limit = `one request makes at most ${LIMITS.deliveriesPerRequest} deliveries`;
        entry.result = invalidRequest(`${limit}: send this event and those after it in another batch`);
      }
      entry.event.targets = targets;
      if (targets.length === 0) entry.event.status = "skipped";
    }
  }

  async function assignPositions(entries: Entry[]): Promise<void> {
    const ordered = entries.filter(({ event }) => event.orderKey);
    if (ordered.length === 0) return;
    const first = await store.events.reservePositions(ordered.length);
    for (const [index, { event }] of ordered.entries()) event.position = first + index;
  }

  /** Answers those entries whose idempotency key has a holder, and returns the others. */
  async function answerRepeats(entries: Entry[]): Promise<Entry[]> {
    const claims = entries.map(({ event }) => event);
    const holders = await findHolders(claims, store.events);
    return entries.filter((entry) => {
      const holder = entry.event.idempotencyKey && holders.get(nameOfClaim(entry.event));
      if (holder) entry.result = answerRepeat(entry.event, holder);
      return !holder;
    });
  }

  async function insertEvents(entries: Entry[]): Promise<void> {
    let rest = entries;
    for (let fruitless = 0; rest.length > 0; ) {
      // Anew after each clash, so that an event stands behind the holders of the keys before it.
      await assignPositions(rest);
      const inserted = await store.events.insert(rest.map(({ event }) => event));
      for (const entry of rest.slice(0, inserted)) entry.result = entry.event;
      const [clashed, ...untried] = rest.slice(inserted);
      if (!clashed) return;
      rest = await answerRepeats([clashed, ...untried]);
      if (rest[0] !== clashed) continue;
      // Its holder has just given the key up, or is not on a majority yet; or the driver's retry met our own write.
      if (await store.events.get(clashed.event.project, clashed.event._id)) {
        clashed.result = clashed.event;
        rest.shift();
      } else if (++fruitless > rest.length + 20) throw unavailable("an idempotency key is contended");
      else if (fruitless > 1) await sleep(10);
    }
  }

  async function insertRows(entries: Entry[], current: Map<string, ProjectConfig>): Promise<void> {
    const stored = new Map<string, EventDoc>();
    for (const { result } of entries) {
      if (result && !(result instanceof ApiError) && !stored.has(result._id)) stored.set(result._id, result);
    }
    const fresh = new Set(entries.filter(({ event, result }) => result === event).map(({ event }) => event));
    const repeated = idsOf([...stored.values()].filter((event) => !fresh.has(event)));
    const rows = [...stored.values()].flatMap(rowsOf);
    for (const event of fresh) if (event.targets.length > 0 && !event.deliverAt) contents?.remember(event._id, event);
    metrics.published.inc(fresh.size);

    if (repeated.length === 0) {
      hideAllButLastInLine(rows);
      const configOf = ({ project }: DeliveryRow) => current.get(project) as ProjectConfig;
      return waker.introduce(rows, configOf, () => store.deliveries.insert(rows));
    }
    // This write also waits until the originals are journaled.
    const intent = await store.intents.open({ events: repeated }, { journaled: true });
    await store.deliveries.insert(rows);
    for (const { lane, due } of rows) waker.wake(lane, due);
    settler.later(repeated, intent);
  }

  /** The results of each publish, in order. */
  return async function commit(publishes: Publish[]): Promise<PublishResult[][]> {
    const groups = publishes.map(({ project, drafts }) => ({
      project,
      entries: drafts.map((d) => entryOf(project, d)),
    }));
    const entries = groups.flatMap((group) => group.entries);
    const projects = [...new Set(groups.map(({ project }) => project))];
    const current = new Map(await Promise.all(projects.map(async (id) => [id, await configs.current(id)] as const)));
    for (const group of groups) routeAll(group.entries, current.get(group.project) as ProjectConfig);

    await underIntent(idsOf(entries.map(({ event }) => event)), async () => {
      // A repeat gets its original even if, say, the endpoint has been deleted since.
      await answerRepeats(entries.filter(({ result }) => result));
      await insertEvents(entries.filter(({ result }) => !result));
      await insertRows(entries, current);
    });
    return groups.map((group) => group.entries.map(({ result }) => result as PublishResult));
  };
}
