import type { DescEnum } from "@bufbuild/protobuf";

/** A value's name as REST spells it, such as `half_open`. Empty for the unspecified value. */
export const enumName = (schema: DescEnum, value: number | undefined): string =>
  (value && schema.value[value]?.localName.toLowerCase()) || "";

/** The value that REST spells as `name`, or else the unspecified one. */
export const enumValue = (schema: DescEnum, name: string): number =>
  schema.values.find(({ localName }) => localName.toLowerCase() === name)?.number ?? 0;

/** A value's name for people, such as "Half open". */
export const enumLabel = (schema: DescEnum, value: number | undefined): string =>
  enumName(schema, value)
    .replaceAll("_", " ")
    .replace(/^./, (first) => first.toUpperCase());

/** Every specified value, for a select. `enumValue` reads the choice back. */
export const enumOptions = (schema: DescEnum) =>
  schema.values
    .filter(({ number }) => number !== 0)
    .map(({ number }) => ({ value: enumName(schema, number), label: enumLabel(schema, number) }));
