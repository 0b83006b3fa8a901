import { createHmac } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { HmacKey } from "../../src/base/hmac.js";
import { fuzzRuns } from "../support/fuzzing.js";

const keys = fc.uint8Array({ maxLength: 130, size: "max" }).map((bytes) => Buffer.from(bytes));
/** Short ones, and those around the size from which a message is no longer copied. */
const lengths = fc.oneof(fc.nat(300), fc.integer({ min: 32_500, max: 32_900 }));
const messages = fc.record({
  lead: fc.string({ unit: "grapheme", maxLength: 40 }),
  body: fc.tuple(lengths, fc.nat(255)).map(([length, byte]) => Buffer.alloc(length, byte)),
  encoding: fc.constantFrom("hex", "base64"),
});

test("a key signs message after message as Node's own HMAC does", () => {
  fc.assert(
    fc.property(keys, fc.array(messages, { minLength: 1, maxLength: 4 }), (bytes, all) => {
      const key = new HmacKey(bytes);
      for (const { lead, body, encoding } of all)
        expect(key.sign(lead, body, encoding)).toBe(
          createHmac("sha256", bytes).update(lead).update(body).digest(encoding),
        );
    }),
    fuzzRuns(300),
  );
});
