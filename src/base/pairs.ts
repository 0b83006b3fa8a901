/** Users' keys are stored as values, so that none can act as a MongoDB path or operator. */
export interface Pair {
  name: string;
  value: string;
}

export function toPairs(map: Record<string, string>): Pair[] {
  return Object.entries(map).map(([name, value]) => ({ name, value }));
}

export function fromPairs(pairs: Pair[] = []): Record<string, string> {
  return pairs.length > 0 ? Object.fromEntries(pairs.map(({ name, value }) => [name, value])) : {};
}
