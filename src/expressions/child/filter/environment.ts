import { type CelList, CelScalar, type CelValue, celEnv, celFunc, celList, listType } from "@bufbuild/cel";
import { strings } from "@bufbuild/cel/ext";
import { MIB } from "../../../base/limits.js";
import { linearPattern } from "../patterns.js";

const { BOOL, BYTES, DOUBLE, DYN, INT, STRING, UINT } = CelScalar;
const LIST = listType(DYN);

type Numeric = number | bigint;

const ORDERINGS: Record<string, (left: Numeric, right: Numeric) => boolean> = {
  "_<_": (left, right) => left < right,
  "_<=_": (left, right) => left <= right,
  "_>_": (left, right) => left > right,
  "_>=_": (left, right) => left >= right,
};

// The library rounds an integer before it compares it with a double.
const exactOrderings = Object.entries(ORDERINGS).flatMap(([name, holds]) => [
  celFunc(name, [INT, DOUBLE], BOOL, holds),
  celFunc(name, [DOUBLE, INT], BOOL, holds),
  celFunc(name, [UINT, DOUBLE], BOOL, (left, right) => holds(left.value, right)),
  celFunc(name, [DOUBLE, UINT], BOOL, (left, right) => holds(left, right.value)),
]);

// Bytes live outside the heap, where its cap does not reach, so each evaluation has an allowance of them.
const BYTES_ALLOWANCE_MIB = 16;
let bytesLeft = 0;

export function renewBytesAllowance(): void {
  bytesLeft = BYTES_ALLOWANCE_MIB * MIB;
}

function spendBytes(count: number): void {
  bytesLeft -= count;
  if (bytesLeft < 0) throw new Error(`it builds more than the limit of ${BYTES_ALLOWANCE_MIB} MiB of bytes`);
}

const meteredBytes = [
  celFunc("_+_", [BYTES, BYTES], BYTES, (left, right) => {
    spendBytes(left.length + right.length);
    return Buffer.concat([left, right]);
  }),
  celFunc("bytes", [STRING], BYTES, (text) => {
    spendBytes(text.length);
    return Buffer.from(text);
  }),
];

// `map` and `filter` add one element at a time. The library nests the sums, which makes reading them very slow.
const elementsOfSums = new WeakMap<CelList, CelValue[]>();
const flatListSum = celFunc("_+_", [LIST, LIST], LIST, (left, right) => {
  const elements = (elementsOfSums.get(left) ?? [...left]).concat([...right]);
  const sum = celList(elements);
  elementsOfSums.delete(left);
  elementsOfSums.set(sum, elements);
  return sum;
});

const globalMatches = celFunc("matches", [STRING, STRING], BOOL, (text, pattern) => linearPattern(pattern).test(text));

export const environment = celEnv({
  funcs: [...strings, ...exactOrderings, ...meteredBytes, flatListSum, globalMatches],
  re2: { compile: linearPattern },
});
