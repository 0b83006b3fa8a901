// How reading slows as the log grows.
import { MongoClient } from "mongodb";
import { startHookwright } from "../hookwright-service.js";
import type { Options } from "../options.js";
import type { Defer, Report } from "../service.js";
import { figure, formatBlocks } from "../table.js";
import { createCustomers, loadHistory } from "./history.js";
import { type Cost, checkAnalytics, costOf, measureExport } from "./probes.js";
import { QUERIES, valuesOf } from "./queries.js";

const TARGETS = { ms: 200, ratio: 2, exportMb: 100 };
const EXPORTS = [
  ["deliveries", "json"],
  ["deliveries", "csv"],
  ["events", "json"],
];

const misses = ([small, large]: Cost[]): boolean => large.ms >= TARGETS.ms || large.ms > small.ms * TARGETS.ratio;

function lineOf(query: string, [small, large]: Cost[]): string[] {
  const label = `${misses([small, large]) ? "!" : " "} ${query || "(no filter)"}`;
  return [
    label,
    ...[small.ms, large.ms, large.ms / small.ms].map(figure),
    `${small.keys}`,
    `${large.keys}`,
    large.index,
  ];
}

export async function measureScale(
  { sizes = [100_000, 1_000_000] }: Options,
  signal: AbortSignal,
  defer: Defer,
): Promise<Report> {
  const server = await startHookwright({ urls: [] }, defer);
  const mongo = new MongoClient(server.mongodbUrl());
  defer(() => mongo.close());
  const [api, db] = [server.api(), mongo.db()];
  const stored = (name: string): Promise<number> => db.collection(name).estimatedDocumentCount();
  const customers = await createCustomers(api);
  const probes = Object.entries(QUERIES).flatMap(([route, queries]) =>
    queries.map((query) => ({ route, query, costs: [] as Cost[] })),
  );
  const faults: string[] = [];

  for (const size of sizes) {
    console.error(`Loading up to ${size} deliveries...`);
    await loadHistory(db, customers, size - (await stored("deliveries")), signal);
    // So that no checkpoint of the load falls into the timings.
    await db.admin().command({ fsync: 1 });
    const values = valuesOf(customers, (await api.get("/v1/events?type=rare")).data[0].id);
    // The first pass only warms the server up.
    for (const isTimed of [false, true]) {
      for (const { route, query, costs } of probes) {
        signal.throwIfAborted();
        const path = `/v1/${route}?${query}`.replace(/\$(\w+)/g, (_, name) => values[name]);
        if (isTimed) costs.push(await costOf(api, db, path));
        else await api.get(path);
      }
    }
    faults.push(
      ...(await checkAnalytics(api, db, "", {})),
      ...(await checkAnalytics(api, db, `application_id=${values.busyApp}`, { application: values.busyApp })),
      ...(await checkAnalytics(api, db, `endpoint_id=${values.second}`, { lane: `default/${values.second}` })),
    );
  }

  const missed = probes.filter(({ costs }) => misses(costs)).length;
  const remarks = [
    `${missed} of ${probes.length} reads (!) miss the target: under ${TARGETS.ms} ms, and a ratio of at most ${TARGETS.ratio}.`,
  ];
  const counts = { deliveries: await stored("deliveries"), events: await stored("events") };
  for (const [type, format] of EXPORTS) {
    console.error(`Exporting ${type} as ${format}...`);
    const { rows, seconds, addedMb } = await measureExport(server, `type=${type}&format=${format}`, signal);
    const memory = `the server grew by ${figure(addedMb)} MB (target: under ${TARGETS.exportMb})`;
    remarks.push(`Export of ${rows} ${type} as ${format}: ${figure(seconds)} s; ${memory}.`);
    if (rows !== counts[type]) faults.push(`the ${format} export has ${rows} of ${counts[type]} ${type}`);
  }

  const header = [
    "deliveries",
    ...sizes.map((size) => `ms at ${size}`),
    "ratio",
    ...sizes.map((size) => `keys at ${size}`),
    "index",
  ];
  const blocks = Object.keys(QUERIES).map((route) => ({
    title: `/v1/${route}`,
    lines: probes.filter((probe) => probe.route === route).map(({ query, costs }) => lineOf(query, costs)),
  }));
  const verdict =
    faults.length > 0 ? faults.map((fault) => `FAILED: ${fault}`) : ["Analytics agree with a direct count."];
  return { table: formatBlocks(header, blocks), remarks: [...remarks, ...verdict], hasFailed: faults.length > 0 };
}
