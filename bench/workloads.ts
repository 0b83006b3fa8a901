import type { ContenderTraffic } from "./contender.js";
import type { Setup } from "./hookwright-service.js";

/** A server and the traffic that it gets. */
export interface Side extends ContenderTraffic, Setup {}

export interface Workload extends Side {
  /** For `--only`. */
  name: string;
  title: string;
  /** Which figures it yields; see `scenarios.ts`. */
  scenario:
    | "throughput"
    | "afterQuiet"
    | "costPerDelivery"
    | "drain"
    | "creation"
    | "creationAtSize"
    | "latency"
    | "isolation"
    | "inFlight"
    | "footprint";
  /** What it takes turns with: the relay, or a second Hookwright. */
  baseline: "relay" | (Side & { title: string });
  /** The least ratio of rates that users should get, and the one to aim for. */
  floor?: number;
  aim?: number;
  /** How long the receiver takes to answer. */
  answerAfterMs?: number;
  /** How many events wait before a drain. */
  backlog?: number;
  /** It takes minutes, and runs only with `--long` or by name. */
  isLong?: boolean;
}

/** One endpoint, one process, and nothing special. */
const PLAIN = { title: "a plain Hookwright" };

const ofRelay = (name: string, title: string, rest: Partial<Workload>): Workload => ({
  name,
  title,
  scenario: "throughput",
  baseline: "relay",
  ...rest,
});

const ofPlain = (name: string, title: string, rest: Partial<Workload>): Workload =>
  ofRelay(name, title, { baseline: PLAIN, ...rest });

/** The same workload on both sides, and so with no target. */
export const againstBuild = (workload: Workload, checkout: string): Workload => ({
  ...workload,
  floor: undefined,
  aim: undefined,
  baseline: { ...workload, title: `the build in ${checkout}`, checkout },
});

const oneEventEach = (applications: number) => ({ applications, events: applications });
const spell = (count: number): string => count.toLocaleString("en-US");

/** `scale` multiplies the numbers of applications, of the wide fan-out's endpoints, and of the backlog to drain. */
export function workloadsAt(scale: number): Workload[] {
  const [few, some, many, wide, backlog] = [300, 3000, 30_000, 5000, 200_000].map((size) => Math.ceil(size * scale));
  return [
    ofRelay("customers", `${spell(some)} applications with an endpoint each; one event to each, after a quiet time`, {
      scenario: "afterQuiet",
      ...oneEventEach(some),
      floor: 0.2,
      aim: 0.4,
    }),
    ofRelay("split", "One endpoint, api and worker as two processes", { isSplit: true, floor: 0.3, aim: 0.45 }),
    ofRelay("split-fanout", "Ten endpoints, two processes", { isSplit: true, endpoints: 10, floor: 0.48, aim: 0.7 }),
    ofRelay("ordered", "1,000 order keys", { orderKeys: 1000, floor: 0.22, aim: 0.35 }),
    ofRelay("one-key", "One order key", { orderKeys: 1, isSizedByRate: true, floor: 0.08, aim: 0.2 }),
    ofRelay("single", "One endpoint", { floor: 0.35, aim: 0.55 }),
    ofRelay("fanout", "Ten endpoints", { endpoints: 10, floor: 0.6, aim: 0.85 }),
    ofRelay("batch", "Batches of 100", { batch: 100, floor: 0.5, aim: 1 }),
    ofRelay("latency", "100 events/s", { scenario: "latency", rate: 100 }),
    ofRelay("create", "Creating an application with an endpoint, ten at a time", {
      scenario: "creation",
      floor: 800 / 15_000,
    }),
    {
      name: "wide",
      title: `One event to ${spell(wide)} endpoints`,
      scenario: "costPerDelivery",
      endpoints: wide,
      events: 1,
      baseline: { title: "ten endpoints under full load", endpoints: 10 },
    },
    {
      name: "many-customers",
      title: `${spell(many)} applications; one event to each, after a quiet time`,
      scenario: "afterQuiet",
      ...oneEventEach(many),
      baseline: { title: spell(some), ...oneEventEach(some) },
      floor: 0.8,
      isLong: true,
    },
    {
      name: "create-many",
      title: `Creating an application with an endpoint among ${spell(many)}`,
      scenario: "creationAtSize",
      applications: many,
      baseline: { title: `the same among ${spell(few)}`, applications: few },
      floor: 1,
      isLong: true,
    },
    ofPlain("drain", `Draining a backlog of ${spell(backlog)}`, { scenario: "drain", backlog, floor: 1, isLong: true }),
    ofPlain("grpc", "Published over gRPC", { isGrpc: true, floor: 0.7 }),
    ofPlain("idempotent", "An idempotency key on every event", { isIdempotent: true, floor: 0.7 }),
    ofPlain("spread", "1,000 endpoints in 100 projects", { projects: 100, types: 10, floor: 0.7 }),
    ofPlain("hook", "An inbound hook with one target", { viaHook: true }),
    ofPlain("crowded", "100 events/s beside 100 endpoints that hang, and 1,000,000 deliveries that wait", {
      scenario: "isolation",
      rate: 100,
      baseline: { ...PLAIN, rate: 100 },
      isLong: true,
    }),
    ofRelay("slow", "100 receivers that take 1 s, 2,800 deliveries/s offered", {
      scenario: "inFlight",
      endpoints: 100,
      rate: 28,
      answerAfterMs: 1000,
    }),
    ofPlain("stored", "One endpoint, 1,000,000 events stored", { storedEvents: 1_000_000, floor: 0.8, isLong: true }),
    ofRelay("idle", "Idle", { scenario: "footprint" }),
  ];
}
