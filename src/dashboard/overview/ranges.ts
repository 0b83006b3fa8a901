/** `value` is how analytics name a range, and `duration` how lists do. */
const range = (value: string, duration: string) => ({ value, label: value, duration });

export const DEFAULT_RANGE = range("24h", "PT24H");
export const RANGES = [range("1h", "PT1H"), DEFAULT_RANGE, range("7d", "P7D"), range("30d", "P30D")];
export const REFRESH = { refetchInterval: 5000 };
