import { Code } from "@connectrpc/connect";
import { expect, test } from "vitest";
import { inputOf, shareExpressions } from "./harness.js";

const expressions = shareExpressions();
const filter = (source: string, json: string) => expressions.filter("p", source, inputOf(json));

test.each([
  ["payload.amount > 99.5 && payload.amount % 2 == 0", '{"amount":100}'],
  ["payload.id == 9007199254740993 && payload.id != 9007199254740992", '{"id":9007199254740993}'],
  ["payload.id > 9007199254740992.0", '{"id":9007199254740993}'],
  ["payload[0] == 18446744073709551615u && payload[1] < 0", "[18446744073709551615,-9223372036854775808]"],
  ["payload.all(n, type(n) == double)", "[1.0, 1e2, 0.5, 1e400]"],
  ["payload.a == 1 && has(payload.big)", '{"a":1,"big":123456789012345678901234567890}'],
  ["payload.text == '[1.0, 2e3]'", '{"text":"[1.0, 2e3]"}'],
  ["has(payload.a) && 'a' in payload && payload.a == null && !has(payload.toString)", '{"a":null}'],
  ["payload.__proto__.x == 1 && payload.constructor == 2", '{"__proto__":{"x":1},"constructor":2}'],
  ["payload == {'$typeName': 'x', 'a': [1]}", '{"a":[1],"$typeName":"x"}'],
  ["payload.a == 2.0", '{"a":{"b":9007199254740993},"a":2.0}'],
  ["payload.items.exists(i, i.sku.lowerAscii().matches('^a-\\\\d+$'))", '{"items":[{"sku":"A-1"}]}'],
  ["strings.quote(payload) == '\"hi\"' && matches(payload, 'h')", '"hi"'],
  ["!payload.matches('^(a+)+$')", `"${"a".repeat(5000)}!"`],
  ["payload.map(n, [n]).filter(l, l[0] > 1) + [0] == [[2], [3], 0]", "[1,2,3]"],
  ["bytes(payload) + b'!' == b'hi!'", '"hi"'],
])("%s matches", async (source, json) => {
  expect(await filter(source, json)).toEqual({ matches: true });
});

test.each(['"hi"', "0", "null", "[]", "{}", "not json"])(
  "a field of %s does not match, with a reason",
  async (json) => {
    expect(await filter("payload.a > 1", json)).toEqual({ matches: false, error: expect.any(String) });
  },
);

test.each([
  ["payload", "1", "not bool"],
  ["payload > 1", '"a"', "no matching overload"],
  ["payload != 1", "18446744073709551616", "64 bits"],
  ["!(1 in payload)", "[18446744073709551616]", "64 bits"],
  [`[bytes(payload)]${".map(b, b + b + b + b)".repeat(16)}.size() > 0`, '"a"', "MiB of bytes"],
])("%s cannot apply to %s", async (source, json, reason) => {
  expect(await filter(source, json)).toEqual({ matches: false, error: expect.stringContaining(reason) });
});

test("the type, labels and headers serve without a payload", async () => {
  const headers = [
    { name: "X-Tag", value: "a" },
    { name: "x-tag", value: "b" },
  ];
  const input = { type: "order.paid", labels: [{ name: "a.b", value: "1" }], headers };
  const source = "type.startsWith('order.') && labels['a.b'] == '1' && headers['x-tag'] == 'a, b'";
  expect(await expressions.filter("p", source, input)).toEqual({ matches: true });
  expect(await expressions.filter("p", "payload.a", input)).toEqual({
    matches: false,
    error: "the payload is not JSON",
  });
});

test.each([
  ["payload.a ==", 'syntax error in the part from "==" at line 1, column 11'],
  ["true &&\n  1 # 1", '"# 1" at line 2, column 5'],
  ["", "unexpected end at line 1, column 1"],
  ["true && paylod.a", /unknown variable "paylod".* column 9/],
  ["payload.all(x, x > 1) && x", /unknown variable "x".* column 26/],
  ["true && nope(1)", /unknown function "nope".* column 9/],
  ["payload.a.nope()", /unknown function "nope".* line 1/],
  ["startsWith(type, 'a')", /not a function of 2/],
  ["type.matches('(?=a)')", /invalid RE2 pattern.* column 14/],
  ["payload == 9223372036854775808", /out of range.* column 12/],
])("%j is refused when saved", async (source, problem) => {
  const checked = expressions.checkFilter("p", "filter_expression", source);
  await expect(checked).rejects.toThrow(problem);
  await expect(checked).rejects.toMatchObject({
    code: Code.InvalidArgument,
    options: { fields: { filter_expression: [expect.any(String)] } },
  });
});
