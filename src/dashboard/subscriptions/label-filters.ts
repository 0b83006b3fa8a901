import { LabelFilterMode, type Subscription } from "@api/subscription_pb.js";
import type { JsonObject } from "@bufbuild/protobuf";
import type { Pair } from "../configuration/pairs-field.js";

/** One pair for each value that a label may have. */
export const labelPairs = (filters: JsonObject = {}): Pair[] =>
  Object.entries(filters).flatMap(([name, values]) => [values].flat().map((value) => ({ name, value: String(value) })));

export function labelFiltersOf(pairs: Pair[]): JsonObject {
  const valuesOf = (name: string) => pairs.filter((pair) => pair.name === name).map(({ value }) => value);
  return Object.fromEntries(pairs.map(({ name, value }) => [name, valuesOf(name).length > 1 ? valuesOf(name) : value]));
}

/** Such as "region = eu | uk and tier = gold". */
export const describeLabels = ({ labelFilters = {}, labelFilterMode }: Subscription): string =>
  Object.entries(labelFilters)
    .map(([name, values]) => `${name} = ${[values].flat().join(" | ")}`)
    .join(labelFilterMode === LabelFilterMode.ANY ? " or " : " and ");
