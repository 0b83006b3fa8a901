import fc from "fast-check";
import { expect, test } from "vitest";
import { scanningJson } from "../../src/base/json-scan.js";
import { elementSpans, memberSpans, parseJson, skimmingJson } from "../../src/base/json-text.js";
import { atOnce } from "../../src/base/steps.js";
import { damaged, fuzzRuns, unlessRefused } from "../support/fuzzing.js";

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

const scan = (text, options = {}) => atOnce(scanningJson(text, { maxDepth: 512, ...options }));

function expectSameVerdict(text) {
  const accepts = (check) => unlessRefused(() => [check(text)]) !== undefined;
  expect({ text, isAccepted: accepts(scan) }).toEqual({ text, isAccepted: accepts(JSON.parse) });
}

test("a scan refuses damaged text exactly when JSON.parse does", () => {
  const sound = fc.oneof(json.value, fc.json({ stringUnit: "binary" }));
  fc.assert(
    fc.property(damaged(sound, '"\\[]{},:\0\x1f\x7f\n\v\u00a0\ufeff-+.0eEux'), expectSameVerdict),
    fuzzRuns(3000),
  );
});

test("a scan agrees with JSON.parse on every short run of tokens", () => {
  const tokens = [...'[]{},:"\\ -+.01e', '"a"', "true", "u00e9"];
  const longer = (texts) => texts.flatMap((text) => tokens.map((token) => text + token));
  const two = longer(tokens);
  for (const text of ["", ...tokens, ...two, ...longer(two)])
    for (const whole of [text, `[${text}]`, `{"a"${text}}`]) expectSameVerdict(whole);
});

test.each([
  ['{"a":1,}', 'expected a name in double quotes at position 7, but found "}"'],
  ["[1 2]", 'expected a comma or ] at position 3, but found "2]"'],
  ['"a\nb"', "expected a control character to be escaped at position 2"],
  ['{"a":', "expected a value at position 5, but found the end"],
])("a scan says what is wrong with %j, and where", (text, problem) => {
  expect(() => scan(text)).toThrow(`is not valid JSON (${problem}`);
});

test("a long text is scanned in steps, and no further than its items allow", () => {
  const text = `[${Array(500_000).fill(1)}]`;
  expect([...scanningJson(text, { maxDepth: 1 })].length).toBeGreaterThan(10);
  expect(scan(text)).toBe(500_000);
  expect(scan(text, { maxItems: 10 })).toBeLessThan(50_000);
});

test("skimming builds only the members that are named, and the last of a name", () => {
  const text = '{"id":1,"x":{"id":2},"\\u0069d":"3","event":{"type":"a","y":[],"event":{"id":4}},"type":[5]}';
  expect(atOnce(skimmingJson(text, ["id", "type", "event"], 2))).toEqual({
    id: "3",
    event: { type: "a", event: {} },
    type: [],
  });
  expect(atOnce(skimmingJson('[{"id":1}]', ["id"], 2))).toEqual({});
});

test("text with over a million objects and lists is refused, but brackets in strings do not count", () => {
  const listOf = (count: number, item: string) => `[${Array(count).fill(item)}]`;
  expect(parseJson(listOf(999_999, "[]"), 512)).toHaveLength(999_999);
  expect(() => parseJson(listOf(1_000_000, "{}"), 512)).toThrow("has more than 1000000 objects and lists");
  expect(parseJson(JSON.stringify("{[".repeat(600_000)), 512)).toHaveLength(1_200_000);
});
