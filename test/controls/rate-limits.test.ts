import { beforeAll } from "vitest";
import { testWithTeam } from "../routing/harness.js";
import { createApi } from "../support/api.js";
import { expectBadField } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";

const node = useNode({ HOOKWRIGHT_ROLE: "api" });
const test = testWithTeam(node);
let workers = [];
beforeAll(async () => {
  workers = await Promise.all([1, 2].map(() => node.installation.startNode()));
});

/** Publishes `count` events through each of the two nodes that deliver. */
const publishThroughBoth = (team, count: number, fields: object) =>
  Promise.all(
    workers.map(({ url }) =>
      createApi(url, team.key).post("/v1/events/batch", { events: Array(count).fill({ payload: {}, ...fields }) }),
    ),
  );

/** When the attempts began, by their log: unlike arrivals, a pause of this process cannot bunch those. */
async function startsOf(team, count: number) {
  const { data } = await team.until("/v1/deliveries?limit=200", {
    data: Array(count).fill({ status: "delivered", attempts: 1 }),
  });
  return data.map(({ last_attempt }) => Date.parse(last_attempt.at)).sort((a, b) => a - b);
}

const mostWithin = (ms: number, times: number[]) =>
  Math.max(...times.map((from) => times.filter((time) => time >= from && time < from + ms).length));

async function application(team, limits: object, endpoints = 3) {
  await team.post("/v1/applications", { name: "a", external_id: "a", ...limits });
  for (let n = 0; n < endpoints; n++) await team.endpoint("limited", { application_id: "a", event_types: ["*"] });
}

test.concurrent("an application's limit holds across its endpoints and the workers", async ({ team, expect }) => {
  await application(team, { rate_limit_per_second: 8 });
  await publishThroughBoth(team, 4, { application_id: "a" });
  await team.awaitArrivalsAt("limited", 24);
  const starts = await startsOf(team, 24);
  expect(starts.at(-1) - starts[0]).toBeGreaterThan(1800);
  // A permit may be used up to 100 ms after it was counted.
  expect(mostWithin(800, starts)).toBeLessThanOrEqual(8);
});

test.concurrent.for(["rate_limit_per_minute", "rate_limit_per_hour"])(
  "%s holds back the rest, and no other endpoint, until it is raised",
  async (limit, { team, expect }) => {
    await application(team, { rate_limit_per_second: 100, [limit]: 5 });
    await publishThroughBoth(team, 2, { application_id: "a" });
    await team.awaitArrivalsAt("limited", 5);
    await team.publish({ destination: `${team.receiver.url}/marker`, deliver_at: new Date(Date.now() + 1200) });
    await team.awaitArrivalsAt("marker");
    expect(team.arrivalsAt("limited")).toHaveLength(5);
    await team.patch("/v1/applications/a", { [limit]: 1000 });
    await startsOf(team, 13);
  },
);

test.concurrent("retries and ordered events count against an endpoint's limit", async ({ team, expect }) => {
  team.receiver.answer = ({ headers }) => (headers["hookwright-attempt"] === "1" ? 500 : 200);
  const { id } = await team.endpoint("a", { rate_limit_per_second: 5, retry_policy: { schedule: [0.01] } });
  const before = Date.now();
  for (const payload of [1, 2, 3]) await team.publish({ endpoint_id: id, order_key: "k", payload });
  const arrivals = await team.awaitArrivalsAt("a", 6);
  expect(arrivals.map(({ text }) => text).join("")).toBe("112233");
  expect(arrivals[5].at - before).toBeGreaterThan(950);
});

test.concurrent("lifting an endpoint's limit lets its backlog go, and a bad limit is refused", async ({ team }) => {
  const { id, path } = await team.endpoint("a", { rate_limit_per_second: 1 });
  await publishThroughBoth(team, 30, { endpoint_id: id });
  await team.awaitArrivalsAt("a");
  for (const rate_limit_per_second of [-1, 0.5, 100_001]) {
    expectBadField(await team.request("PATCH", path, { rate_limit_per_second }), "rate_limit_per_second");
  }
  await team.patch(path, { rate_limit_per_second: 0 });
  await startsOf(team, 60);
});

test("10 a second holds for two workers together, also as one hands over to the other", async ({ team, expect }) => {
  const { id } = await team.endpoint("a", { rate_limit_per_second: 10, retry_policy: { max_attempts: 1 } });
  const before = Date.now();
  await publishThroughBoth(team, 20, { endpoint_id: id });
  await team.awaitArrivalsAt("a", 15);
  const hasSent = async ({ url }) => {
    const metrics = await (await fetch(`${url}/metrics`)).text();
    return Number(/^hookwright_attempts_total\{result="http_2xx"\} (\d+)/m.exec(metrics)?.[1] ?? 0);
  };
  const sentBefore = await Promise.all(workers.map(hasSent));
  await team.awaitArrivalsAt("a", team.arrivalsAt("a").length + 3);
  const sent = (await Promise.all(workers.map(hasSent))).map((count, index) => count - sentBefore[index]);
  expect(await workers[sent[0] > sent[1] ? 0 : 1].stop()).toBe(0);
  expect(team.arrivalsAt("a").length).toBeLessThan(40);

  await team.awaitArrivalsAt("a", 40);
  const starts = await startsOf(team, 40);
  expect(starts.at(-1) - before).toBeGreaterThan(3850);
  expect(mostWithin(1000, starts)).toBeLessThanOrEqual(11);
  expect(team.arrivalsAt("a")).toHaveLength(40);
});
