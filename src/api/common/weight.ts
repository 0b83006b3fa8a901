/** What a value costs besides its text, roughly. */
const VALUE_BYTES = 32;

/** About the memory that a message takes, which also tells how long it takes to write. */
export function weightOf(value: unknown): number {
  if (typeof value === "string" || value instanceof Uint8Array) return VALUE_BYTES + value.length;
  if (typeof value !== "object" || value === null) return VALUE_BYTES;
  let weight = VALUE_BYTES;
  for (const part of Array.isArray(value) ? value : Object.values(value)) weight += weightOf(part);
  return weight;
}
