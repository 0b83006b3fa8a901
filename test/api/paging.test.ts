import { beforeAll, describe, expect, test } from "vitest";
import { EventService } from "../../gen/hookwright/v1/event_pb.js";
import type { Api } from "../support/api.js";
import {
  awaitInSetup,
  backdateEvent,
  expectBadField,
  idAt,
  idsOf,
  newProject,
  useReceiver,
} from "../support/api-fixtures.js";
import { QUICK_RETRIES, useNode } from "../support/fixtures.js";
import { rpcClient } from "../support/rpc-clients.js";

// Five and three quarter hours from UTC, so that a time read in the server's zone is far off.
const node = useNode({ TZ: "Asia/Kathmandu" });
const failing = useReceiver(() => 500);

/** Each list has four rows. */
const lists = {};
beforeAll(async () => {
  const { db } = node.installation;
  const retry_policy = { ...QUICK_RETRIES.retry_policy, max_attempts: 4 };
  const settings = { url: failing.url, ...QUICK_RETRIES, retry_policy };
  const endpoint = await node.post("/v1/endpoints", { ...settings, event_types: ["a", "b", "c", "d"] });
  const { results } = await node.post("/v1/events/batch", { events: Array(4).fill({ type: "a", payload: 1 }) });
  const events = await Promise.all(
    results.map(({ event }) => awaitInSetup(node, `/v1/events/${event.id}`, { status: "failed" })),
  );
  const deliveries = events.map(({ deliveries }) => deliveries[0].id);

  // The API cannot be made to create endpoints within one millisecond.
  const stored = await db.collection("endpoints").findOne({ _id: endpoint.id });
  const twins = ["0", "1", "2"].map((digit) => ({ ...stored, _id: `${endpoint.id.slice(0, -3)}v0${digit}` }));
  await db.collection("endpoints").insertMany(twins);

  const subscriptions = await db.collection("subscriptions").distinct("_id");
  Object.assign(lists, {
    events: { path: "/v1/events", ids: idsOf(events) },
    endpoints: { path: "/v1/endpoints", ids: [endpoint.id, ...twins.map(({ _id }) => _id)] },
    subscriptions: { path: "/v1/subscriptions", ids: subscriptions.sort() },
    deliveries: { path: "/v1/deliveries", ids: deliveries },
    "dead letters": { path: "/v1/dlq", ids: deliveries },
    attempts: { path: `/v1/deliveries/${deliveries[0]}/attempts`, ids: idsOf(events[0].log) },
  });
});

describe.each(["events", "endpoints", "subscriptions", "deliveries", "dead letters", "attempts"])("%s", (name) => {
  /** The pages that follow from a query, each as its rows' places in the order of creation. */
  async function pagesOf(query) {
    const { path, ids } = lists[name];
    const pages = [];
    for (let cursor = ""; cursor !== null && pages.length < 6; ) {
      const { data, pagination } = await node.get(`${path}?${query}&cursor=${cursor}`);
      expect(pagination.has_more).toBe(pagination.next_cursor !== null);
      pages.push(data.map(({ id }) => ids.indexOf(id)).join(""));
      cursor = pagination.next_cursor;
    }
    return pages;
  }

  test("come once each, with no cursor after the last page", async () => {
    expect(await pagesOf("limit=2")).toEqual(["32", "10"]);
    expect(await pagesOf("limit=2&order=asc")).toEqual(["01", "23"]);
    expect(await pagesOf("limit=3&order=desc")).toEqual(["321", "0"]);
    expect(await pagesOf("limit=4")).toEqual(["3210"]);
  });

  test("page either way from an id", async () => {
    const [first, , , last] = lists[name].ids;
    expect(await pagesOf(`limit=2&starting_after=${last}`)).toEqual(["21", "0"]);
    expect(await pagesOf(`limit=2&ending_before=${first}`)).toEqual(["21", "3"]);
    expect(await pagesOf(`limit=2&order=asc&starting_after=${first}`)).toEqual(["12", "3"]);
    expect(await pagesOf(`limit=2&order=asc&ending_before=${last}`)).toEqual(["12", "0"]);
    expect(await pagesOf(`starting_after=${first}`)).toEqual([""]);
    expect(await pagesOf(`ending_before=${last}`)).toEqual([""]);
  });

  test("are split in two by a time that the API returned", async () => {
    const { data } = await node.get(`${lists[name].path}?order=asc`);
    const times = data.map((row) => row.created_at ?? row.at);
    const split = times.indexOf(times[2]);
    expect(await pagesOf(`order=asc&since=${times[2]}`)).toEqual(["0123".slice(split)]);
    expect(await pagesOf(`order=asc&until=${times[2]}`)).toEqual(["0123".slice(0, split)]);
  });

  test("refuse a bad position or size, and name it", async () => {
    const { path, ids } = lists[name];
    const foreign = lists[name === "events" ? "endpoints" : "events"].ids[0];
    for (const [query, field] of [
      ["cursor=nonsense", "cursor"],
      ["cursor=before_", "cursor"],
      [`cursor=${foreign}`, "cursor"],
      ["cursor[$gt]=", "cursor[$gt]"],
      [`starting_after=${foreign}`, "starting_after"],
      ["ending_before=1", "ending_before"],
      [`starting_after=${ids[0]}&ending_before=${ids[1]}`, "ending_before"],
      ["order=sideways", "order"],
      ["limit=1&limit=2", "limit"],
      ...["0", "201", "-1", "1.5", "ten"].map((limit) => [`limit=${limit}`, "limit"]),
    ]) {
      expectBadField(await node.request("GET", `${path}?${query}`), field);
    }
  });
});

test("a page has 50 rows by default, and rows that arrive meanwhile do not shift the next", async () => {
  const api = await newProject(node);
  const { results } = await api.post("/v1/events/batch", { events: Array(60).fill({ payload: 1 }) });
  const first = await api.get("/v1/events");
  expect(first.data).toHaveLength(50);
  await api.post("/v1/events", { payload: 2 });
  const second = await rpcClient(EventService, api).listEvents({ cursor: first.pagination.next_cursor });
  expect(idsOf([...first.data, ...second.data]).reverse()).toEqual(results.map(({ event }) => event.id));
});

test("an id that no row has still marks a place", async () => {
  const { data } = await node.get(`/v1/events?starting_after=${idAt(lists.events.ids[0], Date.now() + 1000)}`);
  expect(data).toHaveLength(4);
});

describe("with the server in another time zone", () => {
  const NOON = Date.UTC(2024, 2, 10, 12);
  const TIMES = { before: NOON - 1, at: NOON, after: NOON + 1, recent: Date.now() - 3 * 86_400_000 };
  let api: Api;
  beforeAll(async () => {
    api = await newProject(node);
    for (const [payload, time] of Object.entries(TIMES)) {
      await backdateEvent(node.installation.db, (await api.post("/v1/events", { payload })).id, time);
    }
  });
  const listed = async (query) =>
    (await api.get(`/v1/events?order=asc&${query}`)).data.map(({ payload }) => payload).join(" ");

  test("times are written in UTC", async () => {
    expect((await api.get("/v1/events?order=asc")).data[1].created_at).toBe("2024-03-10T12:00:00.000Z");
  });

  test.each([
    "2024-03-10T12:00:00.000Z",
    "2024-03-10t12:00:00z",
    "2024-03-10T12:00:00",
    "2024-03-10%2012:00",
    "2024-03-10T12:00:00.000000%2B00:00",
    "2024-03-10T14:00:00%2B02:00",
    "2024-03-10T14:00:00+02:00",
    "2024-03-10T07:00:00-0500",
    "2024-03-10+12:00:00+UTC",
  ])("%s is the same instant in every filter", async (time) => {
    expect(await listed(`since=${time}`)).toBe("at after recent");
    expect(await listed(`started_at=${time}`)).toBe("at after recent");
    expect(await listed(`until=${time}`)).toBe("before");
  });

  test.each([
    ["since=2024-03-10&until=2024-03-11", "before at after"],
    ["started_at=P8D", "recent"],
    ["started_at=PT1H", ""],
    ["started_at=2024-03-10T12:00Z/2024-03-10T12:00:00.001Z", "at"],
    ["started_at=2024-03-10T12:00Z/PT1H", "at after"],
    ["started_at=PT1H/2024-03-10T12:00Z", "before"],
    ["started_at=P99Y&since=2024-03-10T12:00:00.001Z&until=2024-04-01", "after"],
    ["since=0001-01-01&until=9999-12-31", "before at after recent"],
    ["since=2025-01-01&until=2024-01-01", ""],
  ])("%s lists %j", async (query, expected) => {
    expect(await listed(query)).toBe(expected);
  });

  test("a timestamp over gRPC is the same instant", async () => {
    const { data } = await rpcClient(EventService, api).listEvents({ until: { seconds: BigInt(NOON / 1000) } });
    expect(data.map(({ payloadJson }) => payloadJson)).toEqual(['"before"']);
  });

  test.each(["since=yesterday", "since=03/10/2024", "until=2024-02-30", "until=1710072000", "started_at=8D"])(
    "%s is refused",
    async (query) => expectBadField(await api.request("GET", `/v1/events?${query}`), query.split("=")[0]),
  );
});
