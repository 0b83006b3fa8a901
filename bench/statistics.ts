export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** By nearest rank, so the result is a value that was measured. NaN if there is none. */
export const percentile = (values: number[], percent: number): number =>
  Float64Array.from(values).sort()[Math.ceil((values.length * percent) / 100) - 1] ?? Number.NaN;

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = sorted.slice((sorted.length - 1) >> 1, (sorted.length >> 1) + 1);
  return sum(middle) / middle.length;
}
