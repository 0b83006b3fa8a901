// Loads that ask for much, and read it fast, slowly or never.
import { KIB } from "../../../src/base/limits.js";
import { failing, healthy } from "../hostile-receiver.js";
import { type Arena, type Load, together } from "../load.js";
import { event, underOverload } from "../tenant.js";
import { NO_CIRCUIT } from "./endpoint-settings.js";

const HEAVY_READS = [
  "/v1/events?limit=200",
  "/v1/deliveries/export?type=events",
  "/v1/events?q=nowhere-to-be-found",
  "/v1/dlq/stats",
  "/v1/deliveries/export?format=csv",
  "/v1/deliveries/stats",
  "/v1/dlq?limit=200",
  "/v1/analytics",
];
/** Enough that the replies overflow the kernel's buffers. */
const READS_PER_CONNECTION = 16;

const heavyRead = (index: number): string => HEAVY_READS[index % HEAVY_READS.length];

/** 10,000 dead letters, and after them 200 events of 250 KiB. */
async function buildHistory({ tenant, startReceiver, scaled }: Arena): Promise<void> {
  const receiver = await startReceiver(failing);
  await tenant.addEndpoints(1, receiver, { ...NO_CIRCUIT, retry_policy: { max_attempts: 1 } });
  await tenant.publish(scaled(10_000));
  const large = event({ payload: "x".repeat(250 * KIB) });
  await tenant.publish(scaled(200), () => large, 20);
  const { summary, isWrong } = await tenant.awaitEnd();
  if (isWrong) throw new Error(summary);
}

export const unreadStreams: Load = {
  name: "unread-streams",
  title: "100 delivery streams that are never read, and 5,000 events",
  async run({ tenant, startReceiver, scaled, hold }) {
    const receiver = await startReceiver(healthy);
    await tenant.addEndpoints(1, receiver);
    const streams = Array.from({ length: scaled(100) }, () => tenant.openReader(["/v1/deliveries/stream"], "never"));
    const statuses = await Promise.all(streams);
    await Promise.all([tenant.publish(scaled(5000)), hold()]);
    return together(underOverload("streams", statuses), await tenant.awaitEnd(), receiver.outcome());
  },
};

export const heavyReads: Load = {
  name: "heavy-reads",
  title: "100 connections search payloads, export, count dead letters and list large payloads",
  async run(arena) {
    const { tenant, scaled, seconds } = arena;
    await buildHistory(arena);
    const bounds = { atOnce: scaled(100), count: scaled(50_000), seconds };
    return underOverload("reads", await tenant.flood(bounds, (index) => ({ method: "GET", path: heavyRead(index) })));
  },
};

const heavyReadsRead = (name: string, pace: "slowly" | "never"): Load => ({
  name,
  title: `400 connections ask for ${READS_PER_CONNECTION} heavy reads each, and read them ${pace}`,
  async run(arena) {
    const { tenant, scaled, hold } = arena;
    await buildHistory(arena);
    const readers = Array.from({ length: scaled(400) }, (_, index) =>
      tenant.openReader(Array(READS_PER_CONNECTION).fill(heavyRead(index)), pace),
    );
    const [statuses] = await Promise.all([Promise.all(readers), hold()]);
    return underOverload("first replies", statuses);
  },
});

export const slowReads = heavyReadsRead("slow-reads", "slowly");
export const unreadReplies = heavyReadsRead("unread-replies", "never");
