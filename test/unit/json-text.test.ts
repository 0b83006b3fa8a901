import fc from "fast-check";
import { expect, test } from "vitest";
import { elementSpans, memberSpans, parseJson } from "../../src/base/json-text.js";
import { fuzzRuns } from "../support/fuzzing.js";

fc.configureGlobal(fuzzRuns(300));

const space = fc.string({ unit: fc.constantFrom(" ", "\t", "\r", "\n"), maxLength: 2 });
const spaced = (inner) =>
  fc.tuple(space, inner, space).map(([before, bare, after]) => ({ bare, text: before + bare + after }));
const string = fc
  .array(fc.constantFrom("a", "é", "😀", " ", ",", ":", "{", "}", "[", "]", '\\"', "\\\\", "\\/", "\\u0022"))
  .map((parts) => `"${parts.join("")}"`);
const arrayText = (items, gap) => `[${items.map(({ text }) => text).join(",")}${gap}]`;
const objectText = (members, gap) => `{${members.map(([name, item]) => `${name.text}:${item.text}`).join(",")}${gap}}`;

/** JSON text as anyone might write it, with any spacing and repeated names. */
const json = fc.letrec((tie) => ({
  items: fc.array(spaced(tie("value")), { maxLength: 4 }),
  members: fc.array(fc.tuple(spaced(string), spaced(tie("value"))), { maxLength: 4 }),
  value: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(string, fc.constantFrom("null", "true", "-0.10", "1E+400", "9007199254740993")),
    fc.tuple(tie("items"), space).map((parts) => arrayText(...parts)),
    fc.tuple(tie("members"), space).map((parts) => objectText(...parts)),
  ),
}));

function depthOf(text) {
  let depth = 0;
  const depths = [...text.replace(/"(\\.|[^"\\])*"/g, "")].map((char) => {
    depth += Number("[{".includes(char)) - Number("]}".includes(char));
    return depth;
  });
  return Math.max(0, ...depths);
}

test("an object's members are found exactly as they were written", () => {
  fc.assert(
    fc.property(json.members, space, (members, gap) => {
      const text = `[0,${gap}${objectText(members, gap)},1]`;
      const found = memberSpans(text, 3).map(({ name, start, end }) => [name, text.slice(start, end)]);
      expect(found).toEqual(members.map(([name, item]) => [JSON.parse(name.bare), item.bare]));
    }),
  );
});

test("an array's elements are found exactly as they were written", () => {
  fc.assert(
    fc.property(json.items, space, (items, gap) => {
      const text = `[0,${gap}${arrayText(items, gap)},1]`;
      expect(elementSpans(text, 3).map(({ start, end }) => text.slice(start, end))).toEqual(
        items.map(({ bare }) => bare),
      );
    }),
  );
});

test("text is parsed as by JSON.parse up to the depth allowed, and refused beyond it", () => {
  fc.assert(
    fc.property(spaced(json.value), ({ text }) => {
      const depth = depthOf(text);
      expect(parseJson(text, depth)).toEqual(JSON.parse(text));
      if (depth > 0) expect(() => parseJson(text, depth - 1)).toThrow(`nested more than ${depth - 1} levels`);
    }),
  );
});

test("damaged text is refused exactly when JSON.parse refuses it", () => {
  const outcomeOf = (parse) => {
    try {
      return parse();
    } catch (error) {
      return error.name;
    }
  };
  fc.assert(
    fc.property(json.value, fc.nat(), fc.constantFrom("", ...'"\\[]{},\0'), (sound, place, char) => {
      const at = place % sound.length;
      const text = sound.slice(0, at) + char + sound.slice(at + 1);
      expect(outcomeOf(() => parseJson(text, 12))).toEqual(outcomeOf(() => JSON.parse(text)));
    }),
  );
});

test("text with over a million objects and lists is refused, but brackets in strings do not count", () => {
  const listOf = (count: number, item: string) => `[${Array(count).fill(item)}]`;
  expect(parseJson(listOf(999_999, "[]"), 512)).toHaveLength(999_999);
  expect(() => parseJson(listOf(1_000_000, "{}"), 512)).toThrow("has more than 1000000 objects and lists");
  expect(parseJson(JSON.stringify("{[".repeat(600_000)), 512)).toHaveLength(1_200_000);
});
