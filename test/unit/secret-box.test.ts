import fc from "fast-check";
import { expect, test } from "vitest";
import { createCipher, DecryptionError } from "../../src/base/secret-box.js";

const KEY = "the first key, of 32 characters.";
const box = createCipher(KEY);

test("any text is opened by another box with the same key, and never sealed the same way twice", () => {
  const twin = createCipher(KEY);
  fc.assert(
    fc.property(fc.string({ unit: "binary" }), (text) => {
      expect(twin.open(box.seal(text))).toBe(text);
      expect(box.seal(text)).not.toEqual(box.seal(text));
    }),
    { seed: 1 },
  );
});

test("a sealed value does not show its text", () => {
  expect(box.seal("plain words").includes("plain words")).toBe(false);
});

test("a change to any byte, and a cut at any place, is noticed", () => {
  const sealed = box.seal("a secret");
  for (const at of sealed.keys()) {
    const changed = Buffer.from(sealed);
    changed[at] ^= 1;
    expect(() => box.open(changed)).toThrow(DecryptionError);
    expect(() => box.open(sealed.subarray(0, at))).toThrow(DecryptionError);
  }
});

test("another key has another id, and says so when it cannot open a value", () => {
  const other = createCipher(`${KEY}!`);
  expect(other.keyId).not.toBe(box.keyId);
  expect(() => other.open(box.seal("a secret"))).toThrow("another key");
});

test("a value that is already stored can still be opened", () => {
  expect(box.open(Buffer.from("Eomqcs2ktKn6ByFTDHZNL/++QVZzzy3u9X8h/fBhrv7Agq9qPWXdBA==", "base64"))).toBe("a secret");
});
