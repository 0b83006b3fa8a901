import { expect, test } from "vitest";
import { shareExpressions } from "./harness.js";

const expressions = shareExpressions();

async function transform(source: string, json: string, maxBytes = 1000) {
  const result = await expressions.transform("p", source, Buffer.from(json), maxBytes);
  return "payload" in result ? result.payload.toString() : result;
}

const EXACT = '{"id":9007199254740993,"p":0.1234567890123456789,"max":1e400}';
const NEIGHBOURS = '{"a":9007199254740993,"b":9007199254740992}';

test.each([
  ["{skus: items[?n > `1`].sku}", '{"items":[{"sku":"é","n":2},{"sku":"b","n":1}]}', '{"skus":["é"]}'],
  ["@", EXACT, EXACT],
  ["[to_string(id), type(id), id.x, p > `0.1`]", EXACT, '["9007199254740993","number",null,true]'],
  ["[a == b, a > b, a == a, contains([a], b)]", NEIGHBOURS, "[false,true,true,false]"],
  ["let $a = a in ($a > b)", NEIGHBOURS, "true"],
  ["sort([a, b, `10`, `9`])", NEIGHBOURS, "[9,10,9007199254740992,9007199254740993]"],
  ["[max_by(@, &t).t, min_by(@, &t).t]", '[{"t":"2024-01"},{"t":"2025-01"}]', '["2025-01","2024-01"]'],
  ["group_by(@, &@)", '["constructor"]', '{"constructor":["constructor"]}'],
  ["[sum(@), avg(@), -(@[0]) * `2`, to_number('1.50'), to_number('')]", "[1,2.0]", "[3,1.5,-2,1.5,null]"],
  ["[constructor, __proto__, {__proto__: a}]", '{"__proto__":1,"a":1,"a":2}', '[null,1,{"__proto__":2}]'],
  ["a", '"hi"', "null"],
  ["a", "null", "null"],
  ["length", "[]", "null"],
])("%s reshapes %s", async (source, json, expected) => {
  expect(await transform(source, json)).toBe(expected);
});

test.each([
  ["id + `1`", EXACT, "would be rounded"],
  ["abs(id)", EXACT, "would be rounded"],
  ["sum([id])", EXACT, "would be rounded"],
  ["@[0] > @[1]", "[0.10000000000000000001,0.1]", "would be rounded"],
  ["to_number(@)", '"9007199254740993"', "would be rounded"],
  ["@ * @", "4000000001", "would be rounded"],
  ["sum(@)", "[9007199254740991,2,-5]", "would be rounded"],
  ["sort_by(@, &a)", '[{"a":1},{"a":"x"}]', "Invalid type"],
  ["@", "not json", "not JSON"],
  [`@${" | [@, @]".repeat(60)}`, "1", "larger than the limit of 1000 bytes"],
  ["pad_left(@, `4000000000`)", '"a"', "limit of memory"],
])("%s fails loudly", async (source, json, reason) => {
  expect(await transform(source, json)).toEqual({ error: expect.stringContaining(reason) });
});

test("the limit of a result is in bytes", async () => {
  expect(await transform("@", '"é"', 4)).toBe('"é"');
  expect(await transform("@", '"é"', 3)).toEqual({ error: "the result is larger than the limit of 3 bytes" });
});

test.each([
  ["", "unexpected end at line 1, column 1"],
  ["{a: b", "unexpected end at line 1, column 6"],
  ["{a: b,\n c: ]}", "line 2, column 5"],
  ["a # b", "line 1, column 3"],
  ["a == 'b", "nothing closes the ' at line 1, column 6"],
  ["a == `b`", "invalid JSON in quotes at line 1, column 6"],
  ["a[?b = c]", "line 1, column 6"],
  ["a | toString(@)", 'unknown function "toString" at line 1, column 5'],
  ["a == `[9007199254740993]`", "would be rounded at line 1, column 6"],
])("%j is refused when saved", async (source, problem) => {
  await expect(expressions.checkTransform("p", "expression", source)).rejects.toThrow(problem);
});
