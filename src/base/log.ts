import { type Level, type Logger, pino } from "pino";

export type { Level, Logger };

/** JSON lines on standard output, or readable lines when that is a terminal. */
export async function createLogger(level: Level | "silent"): Promise<Logger> {
  if (!process.stdout.isTTY) {
    const formatters = { level: (label: string) => ({ level: label }) };
    return pino({ level, formatters, timestamp: pino.stdTimeFunctions.isoTime });
  }
  const { default: build } = await import("pino-pretty");
  return pino({ level }, build({ ignore: "pid,hostname", singleLine: true, sync: true }));
}
