// The REST transcoder and the item count, against protobuf-es.
import { fromBinary, fromJson, toBinary } from "@bufbuild/protobuf";
import fc from "fast-check";
import { expect, test } from "vitest";
import { PublishEventBatchRequestSchema as Batch } from "../../gen/hookwright/v1/event_pb.js";
import { itemsInBinary, itemsInValue } from "../../src/api/transport/item-count.js";
import { ApiError, orRefusal } from "../../src/base/errors.js";
import { readRequest } from "../../src/model/wire/read-request.js";
import { damaged, fuzzRuns, unlessRefused } from "../support/fuzzing.js";

fc.configureGlobal(fuzzRuns(200));

const text = fc.string({
  unit: fc.oneof(fc.constantFrom(...'"\\{}[],: é😀'), fc.string({ maxLength: 1 })),
  maxLength: 6,
});
const mapOf = (value) => fc.dictionary(text, value, { maxKeys: 3, noNullPrototype: true });
const value = fc.oneof(text, fc.integer(), fc.boolean(), fc.constant(null));
const fields = {
  type: text,
  order_key: text,
  idempotencyKey: text,
  broadcast: fc.boolean(),
  labels: mapOf(text),
  metadata: mapOf(fc.oneof(value, fc.array(value, { maxLength: 3 }), mapOf(value))),
  deliver_at: fc.integer({ min: 0, max: 4e12 }).map((time) => new Date(time).toISOString()),
  payload: fc.jsonValue({ maxDepth: 2 }),
};
const events = fc.array(fc.record(fields, { requiredKeys: ["payload"] }), { maxLength: 3 });
const standardOf = (list) =>
  fromJson(Batch, { events: list.map(({ payload, ...rest }) => ({ ...rest, payload_json: JSON.stringify(payload) })) });
const transcode = (body) => readRequest(Batch, { body, query: "", pathFields: {} });

test("a REST body becomes the message that standard JSON gives", () => {
  fc.assert(
    fc.property(events, (list) => {
      expect(transcode(JSON.stringify({ events: list }))).toEqual(standardOf(list));
    }),
  );
});

test("a damaged REST body is refused as the caller's fault, or holds the payloads that JSON.parse finds", () => {
  const bodies = events.map((list) => JSON.stringify({ events: list }, null, 1));
  fc.assert(
    fc.property(damaged(bodies, '"\\{}[],: 1e-'), (body) => {
      const message = orRefusal(() => transcode(body));
      if (message instanceof ApiError) return;
      const payloads = message.events.map(({ payloadJson }) => payloadJson && JSON.parse(payloadJson));
      expect(payloads).toEqual((JSON.parse(body).events ?? []).map(({ payload }) => payload));
    }),
  );
});

test("binary bytes hold no more items than were counted before decoding them", () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 2 });
  fc.assert(
    fc.property(events, edits, (list, changes) => {
      const sound = standardOf(list);
      const bytes = toBinary(Batch, sound);
      expect(itemsInBinary(Batch, bytes)).toBe(itemsInValue(sound));
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      const counted = unlessRefused(() => itemsInBinary(Batch, bytes));
      const decoded = unlessRefused(() => fromBinary(Batch, bytes, { readUnknownFields: false }));
      if (counted !== undefined && decoded) expect(counted).toBeGreaterThanOrEqual(itemsInValue(decoded));
    }),
  );
});
