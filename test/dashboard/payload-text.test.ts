import fc from "fast-check";
import { expect, test } from "vitest";
import { asText, hexDump, indentJson, sliceText } from "../../src/dashboard/ui/payload-text.js";

test("indenting gives the layout of JSON.stringify", () => {
  fc.assert(
    fc.property(fc.jsonValue({ maxDepth: 6, stringUnit: "binary" }), (value) => {
      expect(indentJson(JSON.stringify(value))).toBe(JSON.stringify(value, null, 2));
    }),
  );
});

test("indenting keeps digits, escapes, order and repeated keys", () => {
  expect(indentJson('{"z":9007199254740993,"10":100.00, "z":"\\u0041 , \\"{"}')).toBe(
    '{\n  "z": 9007199254740993,\n  "10": 100.00,\n  "z": "\\u0041 , \\"{"\n}',
  );
});

test("indenting copes with a mebibyte of escapes in one string", () => {
  const text = `"${"\\n".repeat(512 * 1024)}"`;
  expect(indentJson(text) === text).toBe(true);
});

test("parts never cut a character, and add up to the text", () => {
  const parts = [0, 2, 4].map((start) => sliceText("a😀😀b", start, start + 2));
  expect(parts).toEqual(["a😀", "😀", "b"]);
});

test("bytes are text only if they are UTF-8 without control characters", () => {
  expect(asText(Buffer.from("\ufeffa\té\r\n"))).toBe("\ufeffa\té\r\n");
  expect(asText(Uint8Array.of(0x61, 0))).toBeUndefined();
  expect(asText(Uint8Array.of(0xff))).toBeUndefined();
  expect(hexDump(Uint8Array.of(0x61, 0xff), 0, 16)).toMatch(/^00000000 {2}61 ff +a\.$/);
});
