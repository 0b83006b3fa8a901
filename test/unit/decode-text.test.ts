import { isUtf8 } from "node:buffer";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeText } from "../../src/base/decode-text.js";
import { fuzzRuns } from "../support/fuzzing.js";

fc.configureGlobal(fuzzRuns(300));

const text = fc.string({
  unit: fc.oneof(fc.constantFrom("\r", "\n", "\ufeff", "\ufffd"), fc.string({ unit: "binary", maxLength: 1 })),
});
const utf16 = (string) => Buffer.from(string, "utf16le");

test.each([
  ["UTF-8", (string) => Buffer.from(string)],
  ["UTF-16LE", utf16],
  ["UTF-16BE", (string) => utf16(string).swap16()],
])("%s loses its mark, and nothing else", (_name, encode) => {
  fc.assert(
    fc.property(text, (string) => {
      fc.pre(!string.includes("\0"));
      expect(decodeText(encode(`\ufeff${string}`), "it")).toBe(string);
    }),
  );
});

test("bytes without a mark are read unchanged if they are UTF-8, and refused if not", () => {
  fc.assert(
    fc.property(fc.uint8Array({ min: 1, maxLength: 4 }), (tail) => {
      const bytes = Buffer.from([0x7b, ...tail]);
      if (isUtf8(bytes)) expect(Buffer.from(decodeText(bytes, "it"))).toEqual(bytes);
      else expect(() => decodeText(bytes, "the file")).toThrow("the file is not valid UTF-8");
    }),
  );
});

test.each([
  ["an overlong form", Buffer.from("c0af", "hex")],
  ["a surrogate in UTF-8", Buffer.from("eda080", "hex")],
  ["half a pair in UTF-16", utf16("\ufeff\ud800")],
  ["UTF-16 with no mark", utf16("{}")],
  ["UTF-32", Buffer.from("fffe00007b000000", "hex")],
])("%s is refused with advice, and leaves nothing behind", (_name, bytes) => {
  expect(() => decodeText(bytes, "it")).toThrow("save it as UTF-8");
  expect([decodeText(Buffer.from("é"), "it"), decodeText(utf16("\ufeffé"), "it")]).toEqual(["é", "é"]);
});
