import { expect, test } from "vitest";
import { shareExpressions } from "./harness.js";

const expressions = shareExpressions();
const validate = (schema: unknown, json: string) =>
  expressions.validate("p", JSON.stringify(schema), Buffer.from(json));

async function paths(schema: unknown, json: string) {
  const result = await validate(schema, json);
  return "problems" in result ? result.problems.map(({ path }) => path) : result;
}

const item = { required: ["sku"], properties: { sku: { type: "string" } }, additionalProperties: false };

test.each([
  [{ properties: { items: { items: item } } }, '{"items":[{},{"sku":"a","x":1}]}', ["items[0].sku", "items[1].x"]],
  [{ type: "object" }, "null", [""]],
  [{ additionalProperties: { type: "null" } }, '{"0":1,"a/b.c":1}', ['["0"]', '["a/b.c"]']],
  [{ required: ["toString"] }, "{}", ["toString"]],
  [{ items: { type: "integer" } }, "[9007199254740993,123456789012345678901234567890,1.5]", ["[2]"]],
  [{ items: { multipleOf: 0.01 } }, "[19.99,19.995]", ["[1]"]],
  [{ items: { format: "date-time" }, "x-note": 1 }, '["2025-01-01T00:00:00Z","soon"]', ["[1]"]],
  [{ prefixItems: [{ pattern: "^\\u00e9$" }, { pattern: "^b$" }] }, '["é","é"]', ["[1]"]],
  [{ pattern: "^(a+)+$" }, `"${"a".repeat(5000)}!"`, [""]],
  [{ $schema: "http://json-schema.org/draft-07/schema#", items: [{ type: "string" }] }, "[1,1]", ["[0]"]],
  [{ $schema: "https://json-schema.org/draft/2019-09/schema", unevaluatedProperties: false }, '{"a":1}', ["a"]],
  [{ type: "array", items: { $ref: "#" } }, "[[[1]]]", ["[0][0][0]"]],
  [true, "0", []],
])("%j names where the problems are", async (schema, json, expected) => {
  expect(await paths(schema, json)).toEqual(expected);
});

test("at most ten problems are given", async () => {
  expect(await paths({ items: false }, JSON.stringify(Array(50).fill(1)))).toHaveLength(10);
});

test("schemas with one $id do not collide", async () => {
  const $id = "https://example.com/order";
  expect(await paths({ $id, type: "string" }, "1")).toEqual([""]);
  expect(await paths({ $id, type: "number" }, "1")).toEqual([]);
});

test("a schema that refers to itself without end is cut off", async () => {
  expect(await validate({ allOf: [{ $ref: "#" }] }, "1")).toEqual({ cutOff: expect.stringContaining("limit") });
});

test.each([
  ["{", "not valid JSON"],
  ["null", "at the root"],
  ['{"properties":{"a":{"type":"text"}}}', "at /properties/a/type"],
  ['{"properties":{"a/b":{"pattern":"(?=a)"}}}', "at /properties/a~1b/pattern: RE2"],
  ['{"patternProperties":{"(a)\\\\1":{"type":"null"}}}', "at /patternProperties/(a)\\1: RE2"],
  ['{"items":{"$ref":"https://example.com/other"}}', "at /items/$ref"],
  ['{"$async":true}', "at /$async"],
  ['{"items":{"$async":true,"type":"null"}}', "at /items/$async"],
  ['{"$schema":"http://json-schema.org/draft-04/schema#"}', "at /$schema"],
])("%s is refused when saved", async (source, problem) => {
  await expect(expressions.checkSchema("p", "schema", source)).rejects.toThrow(problem);
});
