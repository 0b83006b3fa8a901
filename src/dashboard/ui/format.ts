const counts = new Intl.NumberFormat("en");
const rounded = new Intl.NumberFormat("en", { maximumFractionDigits: 1 });

export const formatCount = (count: number | bigint): string => counts.format(count);

/** Rounds down, so that only a perfect rate reads 100%. */
export const formatPercent = (percent: number): string => `${rounded.format(Math.floor(percent * 10) / 10)}%`;

/** "1 delivery", "2 deliveries". */
export const countOf = (count: number | bigint, one: string, many = `${one}s`): string =>
  `${formatCount(count)} ${Number(count) === 1 ? one : many}`;

/** `units` are in rising order. */
function inLargestUnit(amount: number, units: [[number, string], ...[number, string][]]): string {
  const [size, name] = units.findLast(([each]) => amount >= each) ?? units[0];
  return `${rounded.format(amount / size)} ${name}`;
}

export const formatBytes = (bytes: number): string =>
  inLargestUnit(bytes, [
    [1, "B"],
    [1024, "KiB"],
    [1024 ** 2, "MiB"],
  ]);

export const formatDuration = (ms: number): string =>
  inLargestUnit(ms, [
    [1, "ms"],
    [1000, "s"],
    [60_000, "min"],
    [3_600_000, "h"],
    [86_400_000, "d"],
  ]);
