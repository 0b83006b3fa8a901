// Single values of REST requests, with a message for each way that they can be wrong.
import { type DescEnum, type JsonObject, ScalarType } from "@bufbuild/protobuf";
import { type Timestamp, timestampFromMs } from "@bufbuild/protobuf/wkt";
import { invalidField } from "../../base/errors.js";
import { parseInstant } from "../../base/times.js";
import { numberOf, wordOf } from "./wire-values.js";

const BASE64 = /^[\w+/-]*={0,2}$/;

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export function readString(value: unknown, path: string): string {
  if (typeof value !== "string") throw invalidField(path, "must be a string");
  if (!value.isWellFormed()) throw invalidField(path, "holds half of a surrogate pair, which is not valid text");
  return value;
}

function readNumber(value: unknown, path: string): number {
  const number = typeof value === "string" && /^-?\d+(\.\d+)?$/.test(value) ? Number(value) : value;
  if (typeof number !== "number" || !Number.isFinite(number)) throw invalidField(path, "must be a number");
  return number;
}

function readCount(value: unknown, path: string, max: number): number {
  const count = readNumber(value, path);
  if (!Number.isInteger(count) || count < 0) throw invalidField(path, "must be a whole number, 0 or more");
  if (count > max) throw invalidField(path, "is too large");
  return count;
}

function readBytes(value: unknown, path: string): Uint8Array {
  const text = readString(value, path);
  const isBase64 = BASE64.test(text) && text.replace(/=+$/, "").length % 4 !== 1;
  if (!isBase64) throw invalidField(path, "must be base64");
  return Buffer.from(text, "base64");
}

export function readScalar(type: ScalarType, value: unknown, path: string): unknown {
  switch (type) {
    case ScalarType.STRING:
      return readString(value, path);
    case ScalarType.BYTES:
      return readBytes(value, path);
    case ScalarType.BOOL:
      if (value === true || value === "true") return true;
      if (value === false || value === "false") return false;
      throw invalidField(path, "must be true or false");
    case ScalarType.DOUBLE:
      return readNumber(value, path);
    case ScalarType.UINT32:
      return readCount(value, path, 2 ** 32 - 1);
    case ScalarType.UINT64:
      return BigInt(readCount(value, path, Number.MAX_SAFE_INTEGER));
    default:
      throw new Error(`REST has no form for the type ${ScalarType[type]} of ${path}`);
  }
}

export function readEnum(schema: DescEnum, value: unknown, path: string): number {
  const number = typeof value === "string" ? numberOf(schema, value) : undefined;
  if (number) return number;
  const words = schema.values.flatMap((option) => wordOf(schema, option.number) ?? []);
  throw invalidField(path, `must be one of ${words.join(", ")}`);
}

export function readTimestamp(value: unknown, path: string): Timestamp {
  const time = typeof value === "string" ? parseInstant(value) : undefined;
  if (time === undefined) throw invalidField(path, "must be a time such as 2030-01-31T09:00:00Z");
  return timestampFromMs(time);
}

export function readStruct(value: unknown, path: string): JsonObject {
  if (!isObject(value)) throw invalidField(path, "must be an object");
  return value as JsonObject;
}
