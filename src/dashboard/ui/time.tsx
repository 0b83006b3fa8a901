import { type Timestamp, timestampDate } from "@bufbuild/protobuf/wkt";
import { useSyncExternalStore } from "react";

const relative = new Intl.RelativeTimeFormat("en", { style: "short" });
const absolute = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "long" });
const UNITS: [seconds: number, unit: Intl.RelativeTimeFormatUnit][] = [
  [86_400, "day"],
  [3600, "hour"],
  [60, "minute"],
  [1, "second"],
];

const listeners = new Set<() => void>();
let now = Date.now();
setInterval(() => {
  now = Date.now();
  for (const listener of listeners) listener();
}, 1000);

function everySecond(listener: () => void) {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

function fromNow(date: Date): string {
  const seconds = (date.getTime() - now) / 1000;
  const unit = Math.abs(seconds) < 2 ? undefined : UNITS.find(([size]) => Math.abs(seconds) >= size);
  return unit ? relative.format(Math.round(seconds / unit[0]), unit[1]).replace(".", "") : "just now";
}

/** "5 min ago" or "in 2 hr", kept fresh, with the full time as its tooltip; or the full time itself. */
export function Time({ value, isAbsolute }: { value: Timestamp | undefined; isAbsolute?: boolean }) {
  const date = value && timestampDate(value);
  const text = useSyncExternalStore(everySecond, () => date && (isAbsolute ? absolute.format(date) : fromNow(date)));
  if (!date) return <span className="muted">—</span>;
  return (
    <time dateTime={date.toISOString()} title={isAbsolute ? date.toISOString() : absolute.format(date)}>
      {text}
    </time>
  );
}
