/** What a value costs besides its text, roughly. */
const VALUE_BYTES = 32;

/** About the memory that a message takes, which also tells how long it takes to write. */
export function weightOf(value: unknown): number {
  if (typeof value === "string" || value instanceof Uint8Array) return VALUE_BYTES + value.length;
  if (typeof value !== "object" || value === null) return VALUE_BYTES;
  let weight = VALUE_BYTES;
  if (Array.isArray(value)) for (const item of value) weight += weightOf(item);
  else for (const name in value) weight += weightOf((value as Record<string, unknown>)[name]);
  return weight;
}
