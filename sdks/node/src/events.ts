import { randomUUID } from "node:crypto";
import type { MessageInitShape } from "@bufbuild/protobuf";
import { type Timestamp, timestampFromDate } from "@bufbuild/protobuf/wkt";
import { HookwrightError } from "./errors.js";
import type { PublishEventRequest, PublishEventRequestSchema } from "./gen/hookwright/v1/event_pb.js";

/** An event with one of `payload`, `payloadJson` (exact text) and `payloadBytes` (with `contentType`). */
export interface NewEvent extends Partial<Omit<PublishEventRequest, "$typeName" | "$unknown" | "deliverAt">> {
  /** Any value that JSON can hold. A bigint is written with all its digits. */
  payload?: unknown;
  deliverAt?: Date | Timestamp;
}

function refuse(problem: string, cause?: unknown): never {
  const error = new HookwrightError("invalid_argument", `payload: ${problem}`, { cause });
  throw Object.assign(error, { fields: { payload: [problem] } });
}

function jsonOf(payload: unknown): string {
  if (payload instanceof Uint8Array) refuse("is bytes, which go in payloadBytes");
  const mark = randomUUID();
  let text: string | undefined;
  try {
    text = JSON.stringify(payload, (_name, value) => (typeof value === "bigint" ? `${mark}${value}` : value));
  } catch (error) {
    refuse("cannot be written as JSON", error);
  }
  if (text === undefined) refuse("cannot be written as JSON");
  return text.includes(mark) ? text.replace(new RegExp(`"${mark}(-?\\d+)"`, "g"), "$1") : text;
}

export function requestOf(event: NewEvent): MessageInitShape<typeof PublishEventRequestSchema> {
  const { payload, deliverAt, ...fields } = event;
  if (payload !== undefined && fields.payloadJson !== undefined) refuse("cannot be combined with payloadJson");
  return {
    ...fields,
    payloadJson: payload === undefined ? fields.payloadJson : jsonOf(payload),
    deliverAt: deliverAt instanceof Date ? timestampFromDate(deliverAt) : deliverAt,
  };
}
