// Reads /proc. Where there is none, or no such process, every figure is NaN, which the table leaves out.
import { readFileSync } from "node:fs";

/** Linux reports CPU time in hundredths of a second, whatever the kernel's own tick. */
const MS_PER_TICK = 10;
export const MB_PER_MIB = 1.048576;

/** A server is one Node process, or two that are named for their roles. */
export const PARTS = ["Node", "api", "worker", "MongoDB", "Redis"] as const;
export type Part = (typeof PARTS)[number];
export type PerPart = Partial<Record<Part, number>>;

export const mapParts = (values: PerPart, change: (value: number, part: Part) => number): PerPart =>
  Object.fromEntries(Object.entries(values).map(([part, value]) => [part, change(value, part as Part)]));

function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

/** User and system time of all threads. */
function cpuMs(pid: number): number {
  // Fields are counted from the end of the command's name, which may hold spaces.
  const stat = readProc(pid, "stat");
  const [user, system] = stat.slice(stat.lastIndexOf(")")).split(" ").slice(12);
  return (Number(user) + Number(system)) * MS_PER_TICK;
}

const mebibytes = (pid: number, field: string): number =>
  Number(new RegExp(`^${field}:\\s*(\\d+)`, "m").exec(readProc(pid, "status"))?.[1]) / 1024;

export const residentMib = (pids: PerPart): PerPart => mapParts(pids, (pid) => mebibytes(pid, "VmRSS"));
export const peakResidentMib = (pids: PerPart): PerPart => mapParts(pids, (pid) => mebibytes(pid, "VmHWM"));

/** Returns a function that tells the milliseconds of CPU used since this call. */
export function watchCpu(pids: PerPart): () => PerPart {
  const before = mapParts(pids, cpuMs);
  return () => mapParts(pids, (pid, part) => cpuMs(pid) - (before[part] ?? 0));
}
