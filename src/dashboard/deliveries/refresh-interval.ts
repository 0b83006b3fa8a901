const SHORTEST_MS = 1000;
const BYTES_PER_MS = 256;

/** How often to read an unfinished record again. Each reading carries its payload, so a large one is read seldom. */
export const refreshInterval = (payloadSize: number): number => Math.max(SHORTEST_MS, payloadSize / BYTES_PER_MS);
