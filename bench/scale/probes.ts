import { isDeepStrictEqual } from "node:util";
import type { Db } from "mongodb";
import { idBoundary } from "../../src/base/ids.js";
import type { Api } from "../../test/support/api.js";
import type { Hookwright } from "../hookwright-service.js";
import { residentMib } from "../process-usage.js";
import { median, sum } from "../statistics.js";
import { RANGES } from "./queries.js";

const TIMED_CALLS = 9;
const NEWLINE = 10;

export interface Cost {
  ms: number;
  /** Index entries that MongoDB read for one call, and the index of which it read most. */
  keys: number;
  index: string;
}

export async function costOf(api: Api, db: Db, path: string): Promise<Cost> {
  const profile = db.collection("system.profile");
  await db.setProfilingLevel("all");
  await api.get(path);
  await db.setProfilingLevel("off");
  const reads = await profile
    .find({ ns: /\.(events|deliveries|rollups)$/, "command.pipeline.0.$match.due": { $exists: false } })
    .sort({ keysExamined: -1 })
    .toArray();
  await profile.drop();

  const times: number[] = [];
  while (times.length < TIMED_CALLS) {
    const start = performance.now();
    await api.get(path);
    times.push(performance.now() - start);
  }
  const fields = /\{ (.*?) \}/.exec(reads[0]?.planSummary ?? "")?.[1] ?? "";
  const keys = sum(reads.map(({ keysExamined = 0 }) => keysExamined));
  return { ms: median(times), keys, index: fields.replace(/: 1| /g, "") };
}

/** Describes each range in which the analytics of an owner differ from a direct count of its rows. */
export async function checkAnalytics(api: Api, db: Db, query: string, owner: object): Promise<string[]> {
  const faults: string[] = [];
  for (const range of RANGES) {
    const { start_time, summary } = await api.get(`/v1/analytics?time_range=${range}&${query}`);
    const countOf = (...statuses: string[]) => ({ $sum: { $toInt: { $in: ["$status", statuses] } } });
    const totals = {
      ...{ total_deliveries: { $sum: 1 }, total_attempts: { $sum: "$attempts" }, success_count: countOf("delivered") },
      ...{ failed_count: countOf("dead", "failed"), pending_count: countOf("queued", "retrying") },
    };
    const $match = { ...owner, _id: { $gt: idBoundary("dlv", Date.parse(start_time)) } };
    const [direct] = await db
      .collection("deliveries")
      .aggregate([{ $match }, { $group: { _id: 0, ...totals } }])
      .toArray();
    const [counted, reported] = [direct, summary].map((counts) =>
      Object.keys(totals).map((name) => counts?.[name] ?? 0),
    );
    if (!isDeepStrictEqual(counted, reported)) faults.push(`analytics ${range} ${query}: ${reported}, not ${counted}`);
  }
  return faults;
}

/** Reads a whole export on a server that has just started, so that no earlier work has left it memory to spare. */
export async function measureExport(server: Hookwright, query: string, signal: AbortSignal) {
  await server.restart();
  const { url, key, get } = server.api();
  await get("/v1/deliveries");
  const resident = (): number => residentMib(server.pids()).Node ?? Number.NaN;
  const before = resident();
  let most = before;
  let lines = 0;
  const start = performance.now();
  const { body } = await fetch(`${url}/v1/deliveries/export?${query}`, { headers: { "x-api-key": key }, signal });
  for await (const chunk of body) {
    for (let at = chunk.indexOf(NEWLINE); at >= 0; at = chunk.indexOf(NEWLINE, at + 1)) lines++;
    most = Math.max(most, resident());
  }
  const rows = lines - (query.includes("csv") ? 1 : 2);
  return { rows, seconds: (performance.now() - start) / 1000, addedMb: (most - before) * 1.048576 };
}
