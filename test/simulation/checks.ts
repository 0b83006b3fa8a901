// The promises, as checks on a run. Each returns what it has found broken.
import { groupBy } from "../../src/base/grouping.js";
import { deliveryIdOf } from "../../src/base/ids.js";
import { isUnfinished } from "../../src/model/delivery.js";
import { progressOf } from "../../src/model/event-progress.js";
import type { Send } from "./history.js";
import type { World } from "./world.js";

const NEVER = Number.POSITIVE_INFINITY;

const sendsByRow = ({ history }: World): Map<string, Send[]> => groupBy(history.sends, ({ row }) => row);

/** Promise 1: each stored event has all its rows, each has ended and left its line, and the event's status says so. */
export function unfinishedWork({ db, history }: World): string[] {
  const problems: string[] = [];
  for (const { _id } of history.published.flatMap(({ events }) => events))
    if (!db.events.has(_id)) problems.push(`${_id} was acknowledged and is not stored`);
  for (const { _id, targets, status } of db.events.values()) {
    const rows = targets.flatMap((_, index) => db.rows.get(deliveryIdOf(_id, index)) ?? []);
    const open = rows.find((row) => isUnfinished(row) || row.line !== undefined || row.due !== undefined);
    if (rows.length < targets.length) problems.push(`${_id} lacks rows`);
    else if (open) problems.push(`${open._id} has not ended: ${open.status}, line ${open.line}, due ${open.due}`);
    else if (status !== progressOf(rows).status) problems.push(`${_id} is listed as ${status}`);
  }
  return problems;
}

/** Promise 1: a row ends only for a true reason. */
export function falseEndings(world: World): string[] {
  const sends = sendsByRow(world);
  return world.db.rows
    .where(({ _id, status, reason, endpoint = "" }) => {
      const own = sends.get(_id) ?? [];
      const stored = world.db.endpoints.get(endpoint);
      if (status === "delivered") return !own.some(({ isTaken }) => isTaken);
      if (reason === "max_retries_exceeded") return own.length < (stored?.retryPolicy?.maxAttempts ?? 0);
      return reason === "endpoint_not_found" ? stored : reason && reason !== "circuit_breaker_exhausted";
    })
    .map(({ _id, status, reason }) => `${_id} is ${status} (${reason}) without cause`);
}

/** Promise 3: a row is sent after a success, or twice at once, only if a crash or a lost lease came between. */
export function needlessDuplicates(world: World): string[] {
  const { lapses, finishedAt, requeued } = world.history;
  const hasLapsed = (name: string, since: number, until: number): boolean =>
    lapses.some(({ node, from, to }) => node === name && from <= until && to >= since);
  function isNeedless(earlier: Send[], again: Send): boolean {
    const first = earlier.at(-1) as Send;
    if (!first.isTaken && (first.endedAt ?? NEVER) <= again.at) return false;
    const recordedAt = world.db.rows.get(first.row)?.status === "delivered" ? finishedAt.get(first.row) : undefined;
    const unrecordedUntil = Math.min(again.at, recordedAt ?? NEVER);
    // The late outcome of a worker that has lost its lease can be stored first, and the success then is not.
    const mayBeOverruled =
      unrecordedUntil === again.at && earlier.some(({ node, at }) => hasLapsed(node, at, again.at));
    return (
      !mayBeOverruled && !hasLapsed(first.node, first.at, unrecordedUntil) && !hasLapsed(again.node, first.at, again.at)
    );
  }
  return [...sendsByRow(world)].flatMap(([row, sends]) =>
    sends
      .filter((again, at) => at > 0 && !requeued.has(row) && isNeedless(sends.slice(0, at), again))
      .map(({ at, node }) => `${row} was sent again at ${at} by ${node}`),
  );
}

/** Promise 4: a row is not sent before each that was published ahead of it in its key is taken or finished. */
export function overtakings(world: World): string[] {
  const { finishedAt, requeued } = world.history;
  const sends = sendsByRow(world);
  const ordered = [...world.db.events.values()].flatMap((event) =>
    event.targets.flatMap(({ endpoint, unordered }, index) => {
      if (!event.orderKey || unordered) return [];
      const id = deliveryIdOf(event._id, index);
      const takenAt = (sends.get(id) ?? []).map(({ isTaken, endedAt = NEVER }) => (isTaken ? endedAt : NEVER));
      const doneAt = Math.min(...takenAt, finishedAt.get(id) ?? NEVER);
      return { id, doneAt, line: `${endpoint} ${event.orderKey}`, batch: world.batchOf(event) };
    }),
  );
  return [...groupBy(ordered, ({ line }) => line).values()].flatMap((line) =>
    line.flatMap(({ id, batch }) => {
      const sentAt = sends.get(id)?.[0]?.at ?? NEVER;
      if (requeued.has(id) && sentAt >= (finishedAt.get(id) ?? NEVER)) return [];
      const ahead = line.find(
        (other) =>
          other.doneAt > sentAt &&
          (other.batch === batch ? other.id < id : (other.batch.acknowledgedAt ?? NEVER) < batch.sentAt),
      );
      return ahead ? `${id} was sent at ${sentAt}, before ${ahead.id} was done at ${ahead.doneAt}` : [];
    }),
  );
}

/** No attempt begins once a cancel is acknowledged. A slow store may stretch that, so it holds only with a quick one. */
export const sendsAfterCancel = ({ history: { sends, canceledAt, requeued } }: World): string[] =>
  sends
    .filter(({ row, at }) => at > (canceledAt.get(row) ?? NEVER) && !requeued.has(row))
    .map(({ row, at }) => `${row} was sent at ${at}, after its cancel at ${canceledAt.get(row)}`);

/** Promise 5: each of a project's events is acknowledged, and first sent, within `ms` of its publish. */
export function delays(world: World, project: string, ms: number): string[] {
  const sends = sendsByRow(world);
  return [...world.db.events.values()].flatMap((event) => {
    const { sentAt, acknowledgedAt = NEVER } = world.batchOf(event);
    const waitedMs = Math.max(acknowledgedAt, sends.get(deliveryIdOf(event._id, 0))?.[0]?.at ?? NEVER) - sentAt;
    return event.project === project && waitedMs > ms
      ? `${event._id}, published at ${sentAt}, waited ${waitedMs} ms`
      : [];
  });
}
