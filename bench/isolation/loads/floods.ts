// Loads that publish more, or larger, than a server can take.
import { MIB } from "../../../src/base/limits.js";
import { hanging, healthy, type Manner } from "../hostile-receiver.js";
import { type Load, together } from "../load.js";
import { event, prepared, tally, underOverload } from "../tenant.js";
import { WIDE_OPEN } from "./endpoint-settings.js";

export const singles: Load = {
  name: "flood-singles",
  title: "1,000 connections publish single events",
  async run({ tenant, startReceiver, scaled, seconds }) {
    const receiver = await startReceiver(healthy);
    await tenant.addEndpoints(1, receiver);
    const publish = prepared("/v1/events", event());
    const statuses = await tenant.flood({ atOnce: scaled(1000), count: scaled(300_000), seconds }, () => publish);
    return together(underOverload("publishes", statuses), receiver.outcome());
  },
};

export const batches: Load = {
  name: "flood-batches",
  title: "100 connections publish batches of 1,000",
  async run({ tenant, startReceiver, scaled, seconds }) {
    const receiver = await startReceiver(healthy);
    await tenant.addEndpoints(1, receiver);
    const batch = prepared("/v1/events/batch", { events: Array(1000).fill(event()) });
    const statuses = await tenant.flood({ atOnce: scaled(100), count: scaled(10_000), seconds }, () => batch);
    return together(underOverload("batches", statuses), receiver.outcome());
  },
};

export const hookRequests: Load = {
  name: "flood-hook",
  title: "500 connections post to a hook with ten targets",
  async run({ tenant, startReceiver, scaled, seconds }) {
    const receiver = await startReceiver(healthy);
    const targets = Array.from({ length: 10 }, (_, index) => `${receiver.url}/${index}`);
    const hook = await tenant.must("POST", "/v1/hooks", { name: "Flooded", target_urls: targets });
    const post = prepared(new URL(hook.url).pathname, event());
    const statuses = await tenant.flood({ atOnce: scaled(500), count: scaled(300_000), seconds }, () => post);
    return together(underOverload("posts", statuses), receiver.outcome());
  },
};

const largePayloadsTo = (kind: string, manner: Manner): Load => ({
  name: `large-${kind}`,
  title: `Up to 200 payloads of 5 MiB from 16 connections, to 100 ${kind} endpoints`,
  async run({ tenant, startReceiver, scaled, seconds, hold }) {
    const receiver = await startReceiver(manner);
    await tenant.addEndpoints(scaled(100), receiver, WIDE_OPEN);
    const publish = prepared("/v1/events", event({ payload: "x".repeat(5 * MIB - 2) }));
    const flood = tenant.flood({ atOnce: scaled(16), count: scaled(200), seconds }, () => publish);
    const [statuses] = await Promise.all([flood, hold()]);
    return together(underOverload("publishes", statuses), receiver.outcome());
  },
});

export const largeToHanging = largePayloadsTo("hanging", hanging);
export const largeToHealthy = largePayloadsTo("healthy", healthy);

export const millionNames: Load = {
  name: "million-names",
  title: "Four connections post JSON bodies with a million names",
  async run({ tenant, scaled, seconds }) {
    const members = Array.from({ length: scaled(999_000) }, (_, index) => `"k${index}":{}`);
    const publish = { method: "POST", path: "/v1/events", body: Buffer.from(`{"payload":{${members}}}`) };
    const statuses = await tenant.flood({ atOnce: 4, count: scaled(1000), seconds }, () => publish);
    // At full size the payload is over the limit, so a refusal is the right answer.
    return { summary: tally("publishes", statuses), isWrong: statuses.includes(500) };
  },
};
