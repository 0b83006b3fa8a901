// An id is a prefix and 24 characters of base 32: the millisecond (10), a random part (8), a counter (4) and a
// slot (2). Ids therefore sort by time, and a record's creation time is read from its id.

import { hash, randomInt } from "node:crypto";
import { clock } from "./clock.js";

export type IdPrefix =
  | "evt"
  | "dlv"
  | "att"
  | "ep"
  | "sub"
  | "hook"
  | "req"
  | "app"
  | "type"
  | "trn"
  | "job"
  | "prj"
  | "key"
  | "usr"
  | "mem"
  | "inv"
  | "tok"
  | "aud"
  | "int"
  | "node";

export const SLOT_COUNT = 32 ** 2;
const COUNTER_END = 32 ** 4;
const LAST_TIME = 32 ** 10 - 1;

const encode = (value: number, width: number): string => value.toString(32).padStart(width, "0");
const bodyOf = (id: string): string => id.slice(id.indexOf("_") + 1);

let lastTime = 0;
let stem = "";
let counter = 0;

/** Ids made by one process ascend strictly, even if its clock steps back. */
export function newId(prefix: IdPrefix, slot = Math.floor(Math.random() * SLOT_COUNT)): string {
  const now = clock.now();
  counter++;
  if (now > lastTime || counter === COUNTER_END) {
    lastTime = Math.max(now, lastTime + 1);
    stem = encode(lastTime, 10) + encode(randomInt(32 ** 8), 8);
    counter = 0;
  }
  return `${prefix}_${stem}${encode(counter, 4)}${encode(slot, 2)}`;
}

/** The same event and target always give the same id, so writing a delivery twice makes one. */
export function deliveryIdOf(eventId: string, targetIndex: number): string {
  return `dlv_${bodyOf(eventId)}${encode(targetIndex, 4)}`;
}

const digestOf = (text: string): string =>
  BigInt(`0x${hash("sha256", text).slice(0, 20)}`)
    .toString(32)
    .padStart(14, "0")
    .slice(-14);

/** The id of a job's replay of a delivery. A step that runs twice writes the same one. */
export function replayIdOf(jobId: string, originId: string): string {
  return `dlv_${bodyOf(jobId).slice(0, 10)}${digestOf(jobId + originId)}`;
}

/** The id of an event's delivery to an endpoint that was not among its targets. */
export function recoveryIdOf(eventId: string, endpointId: string): string {
  return `dlv_${bodyOf(eventId)}${digestOf(endpointId)}`;
}

/** A captured request is stored as an event, whose id differs only in its prefix. */
export const withPrefix = (prefix: IdPrefix, id: string): string => `${prefix}_${bodyOf(id)}`;

export function timeOfId(id: string): number {
  return Number.parseInt(bodyOf(id).slice(0, 10), 32);
}

export function slotOfId(id: string): number {
  return Number.parseInt(bodyOf(id).slice(22, 24), 32);
}

/** Sorts after every id made before `time`, and before all others. */
export function idBoundary(prefix: IdPrefix, time: number): string {
  return `${prefix}_${encode(Math.min(Math.max(time, 0), LAST_TIME), 10)}`;
}

export function isId(prefix: IdPrefix, text: string): boolean {
  return text.startsWith(`${prefix}_`) && /^[0-9a-v]{24,38}$/.test(bodyOf(text));
}
