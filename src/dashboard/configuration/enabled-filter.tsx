import { type Filters, SelectFilter } from "../ui/filters.js";

const OPTIONS = [
  { value: "true", label: "Enabled" },
  { value: "false", label: "Disabled" },
];

export function EnabledFilter<Name extends string>({ filters }: { filters: Filters<Name | "is_enabled"> }) {
  return <SelectFilter filters={filters} name="is_enabled" label="State" options={OPTIONS} />;
}

/** A choice of "true", "false" or neither. */
export const optionalBoolean = (text: string): boolean | undefined => (text ? text === "true" : undefined);
