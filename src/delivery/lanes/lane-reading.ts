// The half of a lane's state machine that brings rows from the store into memory.

import { groupBy } from "../../base/grouping.js";
import { FRESH_MS } from "../../config/config-cache.js";
import { circuitInForce, cooldownEnd } from "../../model/circuit.js";
import type { DeliveryRow } from "../../model/delivery.js";
import { ANY_CHANGE } from "../../model/lane.js";
import type { LineChange } from "../../model/outcome.js";
import { retryPeriodMs } from "../../model/retry-policy.js";
import type { LineContext } from "../ordering/lines.js";
import { type Decision, giveUp } from "../outcomes/decide.js";
import type { LaneCommand, LaneRules, LinesResult, ReadRequest, ReadResult } from "./lane-protocol.js";
import { FIRST_READ, type LaneState, NEVER, type StoreCall } from "./lane-state.js";

export const MAX_READ = 256;
/** Enough to find a row that has not failed yet, so that one bad payload is not the probe every time. */
const PROBE_READ = 32;
/** Reading stops while this many rows await their outcome, so that a slow store pushes back. */
const MAX_UNRECORDED = 2000;
/** Behind an open circuit, new rows are looked at this often. */
const OPEN_READ_EVERY_MS = 1000;

export const hasRoomForOutcomes = ({ rows }: LaneState): boolean => rows.outCount < MAX_UNRECORDED;

/** Returns when it wants to read, if that is later. */
export function planRead(lane: LaneState, now: number, commands: LaneCommand[]): number {
  const { rows, unknown, mode } = lane;
  if (lane.storeCall) return NEVER;
  const hasRoom = mode !== "held" && !lane.probe && rows.liveCount <= lane.readSize / 2 && hasRoomForOutcomes(lane);
  const wantsBackground = hasRoom && unknown.background && rows.readyCount <= lane.readSize / 2;
  const wantsRows = wantsBackground || (hasRoom && lane.unreadFrom < NEVER);
  const wantsLines = hasRoom && rows.hasLinesRunningLow;
  if (!wantsRows && !wantsLines && !unknown.rules) return NEVER;
  if (now < lane.noReadBefore) return lane.noReadBefore;

  const inMemory = rows.beginRead();
  if (!wantsRows && !unknown.rules) {
    readLines(lane, [], now, commands);
    return NEVER;
  }
  const request: ReadRequest = {
    limit: !wantsRows ? 0 : mode === "half_open" ? PROBE_READ : lane.readSize,
    from: Math.min(lane.unreadFrom, now),
    wantsAll: mode === "gone",
    inMemory: wantsRows ? [...inMemory] : [],
    wantsBackground,
    wantsNextDue: wantsRows && unknown.nextDue,
    wantsHealth: !lane.health,
    wantsLatestRules: unknown.rules,
  };
  unknown.rules = false;
  if (wantsRows) {
    lane.unreadFrom = NEVER;
    unknown.nextDue = false;
    unknown.background &&= !wantsBackground;
  }
  lane.storeCall = { began: now, isOutdated: false, isForRulesOnly: !wantsRows };
  commands.push({ type: "read", request });
  return NEVER;
}

function readLines(lane: LaneState, noticed: DeliveryRow[], began: number, commands: LaneCommand[]): void {
  const wanted = lane.rows.linesWanted(noticed);
  lane.storeCall = { began, isOutdated: false, lines: { noticed, wanted } };
  commands.push({ type: "readLines", wanted });
}

/** Starts afresh whenever the lane's mode has changed, since each mode reads in its own way. */
export function followMode(lane: LaneState, now: number): void {
  const mode = lane.modeAt(now);
  if (mode === lane.mode) return;
  lane.mode = mode;
  lane.dropRows();
  lane.rewind();
  lane.unknown.nextDue = true;
  lane.noReadBefore = 0;
  lane.readSize = FIRST_READ;
}

/** Ends the call. Nothing if what it has found must not be used. */
function endRead(lane: LaneState, rules: LaneRules, now: number): StoreCall | undefined {
  const call = lane.storeCall as StoreCall;
  lane.rules = rules;
  followMode(lane, now);
  lane.storeCall = undefined;
  if (!call.isOutdated && lane.phase === "serving") return call;
  lane.rewind();
  return undefined;
}

export function onRead(lane: LaneState, result: ReadResult, now: number, commands: LaneCommand[]): void {
  const { rows } = lane;
  lane.health ??= result.health;
  lane.nextDue = Math.min(lane.nextDue, result.nextDue ?? NEVER);
  const call = endRead(lane, result.rules, now);
  if (!call || call.isForRulesOnly) return;

  const last = result.rows.at(-1);
  if (result.isCut) {
    lane.unknown.background = true;
    if (last?.partition !== "background") lane.unreadFrom = Math.min(lane.unreadFrom, last?.due ?? ANY_CHANGE);
    if (rows.readyCount === 0 && lane.mode !== "open") lane.readSize = Math.min(MAX_READ, 2 * lane.readSize);
  }
  // Rows from a slow store would be stale on arrival, and the lane would starve.
  if (rows.waitingCount === 0)
    lane.oldestRead = { at: Math.max(call.began, now - FRESH_MS / 2), lastWithdrawal: result.lastWithdrawalBefore };

  takeDueRows(lane, result.rows, call.began, now, commands);
}

/** Takes in rows that have come up as due. Those that stand in a line only lead to a read of that line. */
export function takeDueRows(
  lane: LaneState,
  due: DeliveryRow[],
  began: number,
  now: number,
  commands: LaneCommand[],
): void {
  const { rows } = lane;
  const noticed = due.filter(({ line }) => line !== undefined);
  const unordered = noticed.length === 0 ? due : due.filter(({ line }) => line === undefined);
  for (const row of unordered) rows.addUnordered(row);
  if (due.length > 0) lane.activeAt = now;
  if (lane.mode === "closed" && unordered.length > 0) commands.push({ type: "prefetch", rows: unordered });
  if (noticed.length > 0 || rows.hasLinesRunningLow) readLines(lane, noticed, began, commands);
  else endUnsendable(lane, false, now, commands);
}

export function onLinesRead(lane: LaneState, result: LinesResult, now: number, commands: LaneCommand[]): void {
  const call = endRead(lane, result.rules, now);
  if (!call?.lines) return;
  const { noticed, wanted } = call.lines;
  const noticedOf = groupBy(noticed, ({ line }) => line);
  const change: LineChange = { heads: [], parked: [], cleared: [] };
  const context: LineContext = {
    now,
    change,
    keeps: lane.mode === "open" ? "one" : lane.mode === "gone" ? "all" : "due",
  };
  const kept: DeliveryRow[] = [];
  for (const { name, limit } of wanted.lines) {
    const first = result.rows.get(name) ?? [];
    const reach = first.length >= limit ? "cut" : wanted.lastPosition === undefined ? "whole" : "noticed";
    kept.push(...lane.rows.addLine(name, { noticed: noticedOf.get(name) ?? [], first, reach }, context));
  }
  lane.activeAt = now;
  if (lane.mode === "closed" && kept.length > 0) commands.push({ type: "prefetch", rows: kept });
  const hasChange = change.heads.length + change.parked.length + change.cleared.length > 0;
  endUnsendable(lane, hasChange, now, commands);
  if (!hasChange) return;
  lane.storeCall = { began: now, isOutdated: false };
  commands.push({ type: "changeLines", change });
}

/** Gives up the rows that can never be sent: all of a deleted recipient's, and those too long behind an open circuit. */
export function endUnsendable(lane: LaneState, hasChangedLines: boolean, now: number, commands: LaneCommand[]): void {
  const { rows, rules, health, mode } = lane;
  if (!rules || !health) return;
  function end(decision: Decision): void {
    if (decision.halt) lane.halts++;
    commands.push({ type: "record", decision, isAwaited: true });
  }

  if (mode === "half_open") rows.preferUntried();
  while (mode === "gone" && rows.first) {
    const row = rows.take();
    rows.passOn(row);
    end({ ...giveUp(row, "endpoint_not_found", rules.policyOf(row)), halt: undefined, keepsPlace: false });
  }
  if (mode !== "open") return;

  const circuit = circuitInForce(health.circuit, rules.settings);
  const waitingSince = Math.max(circuit.open?.since ?? now, rules.activeSince);
  const expiryOf = (row: DeliveryRow): number =>
    Math.max(row.due ?? now, waitingSince) + retryPeriodMs(rules.policyOf(row));
  const { taken, left } = rows.takeWhere((row) => expiryOf(row) <= now);
  for (const row of taken) end({ ...giveUp(row, "circuit_breaker_exhausted", rules.policyOf(row)), keepsPlace: true });
  if (left.length === 0) {
    if (taken.length > 0) lane.readSize = Math.min(MAX_READ, 2 * lane.readSize);
    return;
  }
  const { unreadFrom } = lane;
  rows.drop();
  lane.nextDue = Math.min(lane.nextDue, cooldownEnd(circuit, rules.settings), ...left.map(expiryOf));
  lane.unknown.background = false;
  // Rows that were parked may have hidden others that have waited longer.
  lane.unreadFrom = hasChangedLines ? unreadFrom : NEVER;
  if (!hasChangedLines) lane.noReadBefore = now + OPEN_READ_EVERY_MS;
}
