// What the overload runs share: a node of their own, and the table of a flood.
import { randomBytes } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createApi } from "../../test/support/api.js";
import { spawnHookwright } from "../../test/support/server-process.js";
import { residentMib } from "../process-usage.js";
import type { Defer, Report } from "../service.js";
import { percentile } from "../statistics.js";
import { figure, formatBlocks } from "../table.js";
import type { Flood, Tally } from "./flood.js";

const key = randomBytes(24).toString("hex");

export async function newFolder(defer: Defer): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), "hookwright-bench-"));
  defer(() => rm(folder, { recursive: true, force: true, maxRetries: 10, retryDelay: 200 }));
  return folder;
}

/** The built `serve`, as one process. */
export async function startNode(env: Record<string, string | undefined>, defer: Defer) {
  const server = spawnHookwright(["serve"], {
    HOOKWRIGHT_PORT: "0",
    HOOKWRIGHT_PROCESSES: "1",
    HOOKWRIGHT_API_KEY: key,
    HOOKWRIGHT_ENCRYPTION_KEY: key,
    HOOKWRIGHT_ALLOW_NETWORKS: "127.0.0.0/8",
    ...env,
  });
  defer(() => server.stop());
  const pids = { Node: server.child.pid };
  const lastError = () => server.output.stdout.split("\n").findLast((line) => line.includes('"level":"error"'));
  return {
    ...createApi(await server.ready(), key),
    pids,
    lastError,
    residentMib: () => residentMib(pids).Node ?? Number.NaN,
  };
}

export type BenchNode = Awaited<ReturnType<typeof startNode>>;

const HEADER = ["", "offered/s", "accepted/s", "refused/s", "accept p50 ms", "refuse p50 ms", "p99 ms", "RSS MiB"];

/** Also shows the progress. */
export function lineOf(label: string, { offered, acceptedMs, refusedMs }: Tally, seconds: number, node: BenchNode) {
  const rates = [offered, acceptedMs.length, refusedMs.length].map((count) => Math.round(count / seconds));
  const times = [percentile(acceptedMs, 50), percentile(refusedMs, 50), percentile(refusedMs, 99)];
  console.error(`${label}: ${rates[1]} accepted and ${rates[2]} refused a second`);
  return [`  ${label}`, ...rates.map(String), ...[...times, node.residentMib()].map(figure)];
}

export async function reportOf(title: string, lines: string[][], flood: Flood): Promise<Report> {
  const { acknowledged, lost, duplicates } = await flood.settle();
  const { wrongAnswers } = flood;
  return {
    table: formatBlocks(HEADER, [{ title, lines }]),
    remarks: [
      `acknowledged = ${acknowledged}, lost = ${lost}, duplicates = ${duplicates}`,
      `refusals that were no 429 or 503 with Retry-After = ${wrongAnswers.length} ${wrongAnswers[0] ?? ""}`,
    ],
    hasFailed: acknowledged === 0 || lost > 0 || wrongAnswers.length > 0,
  };
}
