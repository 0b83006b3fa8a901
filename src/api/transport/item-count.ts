// Two bytes of a request can stand for a whole message in memory, so the items of its lists and maps are counted too.
import { type DescField, type DescMessage, isMessage, ScalarType } from "@bufbuild/protobuf";
import { BinaryReader, WireType } from "@bufbuild/protobuf/wire";
import { tooManyItems } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import type { Allowance } from "./request-room.js";

/** What an item costs in memory, roughly. */
const ITEM_BYTES = 256;

/** Throws if there are too many, or no room for them. */
export function makeRoomForItems(allowance: Allowance, count: number): void {
  if (count > LIMITS.requestItems) throw tooManyItems();
  if (count > 0) allowance.take(count * ITEM_BYTES);
}

/** Of parsed JSON or of a message. A message's own fields are no items. */
export function itemsInValue(value: unknown): number {
  if (typeof value !== "object" || value === null || value instanceof Uint8Array) return 0;
  let count = 0;
  if (Array.isArray(value)) {
    for (const item of value) count += 1 + itemsInValue(item);
    return count;
  }
  const each = isMessage(value) ? 0 : 1;
  for (const name in value) count += each + itemsInValue(value[name as keyof typeof value]);
  return count;
}

const { Varint, Bit64, Bit32, LengthDelimited } = WireType;
const { DOUBLE, FIXED64, SFIXED64, FLOAT, FIXED32, SFIXED32, STRING, BYTES } = ScalarType;
const WIRE_TYPES: Partial<Record<ScalarType, WireType>> = {
  ...{ [DOUBLE]: Bit64, [FIXED64]: Bit64, [SFIXED64]: Bit64, [FLOAT]: Bit32, [FIXED32]: Bit32, [SFIXED32]: Bit32 },
  ...{ [STRING]: LengthDelimited, [BYTES]: LengthDelimited },
};

const wireTypeOf = (scalar: ScalarType | undefined): WireType => (scalar && WIRE_TYPES[scalar]) ?? Varint;

/**
 * Of a message in the binary form, without building it. Throws if the bytes are not well formed, and for two things
 * that no encoder writes: a wrong wire type, which the decoder would read past, and a message field in several parts,
 * which it would convert anew for each. A message may be counted in pieces, which then share `seenAbove`.
 */
export function itemsInBinary(schema: DescMessage, bytes: Uint8Array, seenAbove?: DescField[]): number {
  const reader = new BinaryReader(bytes);

  function expectWireType(field: DescField, given: WireType, expected: WireType): void {
    if (given !== expected) throw new Error(`${field.name} has the wrong wire type`);
  }

  function inValue(field: DescField, wireType: WireType): number {
    expectWireType(field, wireType, field.message ? LengthDelimited : wireTypeOf(field.scalar));
    if (field.message) return inMessage(field.message, reader.uint32() + reader.pos);
    reader.skip(wireType);
    return 0;
  }

  function inEntry(field: DescField & { fieldKind: "map" }, wireType: WireType): number {
    expectWireType(field, wireType, LengthDelimited);
    const end = reader.uint32() + reader.pos;
    let count: number | undefined;
    while (reader.pos < end) {
      const [number, inner] = reader.tag();
      if (number === 1) {
        expectWireType(field, inner, wireTypeOf(field.mapKey));
        reader.skip(inner);
      } else if (number === 2 && count === undefined) count = inValue(field, inner);
      else throw new Error(`an entry of ${field.name} has more than a key and a value`);
    }
    return count ?? 0;
  }

  function inMessage(type: DescMessage, end: number, seen: DescField[] = []): number {
    let count = 0;
    while (reader.pos < end) {
      if (count > LIMITS.requestItems) throw tooManyItems();
      const [number, wireType] = reader.tag();
      const field = type.fields.find((each) => each.number === number);
      if (!field) reader.skip(wireType, number);
      else if (field.fieldKind === "map") count += 1 + inEntry(field, wireType);
      else if (field.fieldKind === "list") {
        const isPacked = wireType === LengthDelimited && !field.message && wireTypeOf(field.scalar) !== wireType;
        count += isPacked ? reader.bytes().length : 1 + inValue(field, wireType);
      } else {
        if (seen.includes(field)) throw new Error(`${field.name} is given twice`);
        if (field.message) seen.push(field);
        count += inValue(field, wireType);
      }
    }
    return count;
  }
  return inMessage(schema, bytes.length, seenAbove);
}
