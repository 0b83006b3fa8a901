import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import type { Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { awaitEvent, awaitFields, ownReceiver } from "../support/fixtures.js";
import { expectAccessible, expectMarkupInert, MARKUP, useDashboard } from "./harness.js";
import { orderPayload, type Seed, seed } from "./seed.js";

const dashboard = useDashboard();
const { node } = dashboard;
const ONE_ATTEMPT = { retry_policy: { max_attempts: 1 } };
let shop: Seed;

beforeAll(async () => {
  shop = await seed(node);
});
afterAll(() => shop.receiver.close());

const publish = (fields: object) => node.post("/v1/events", { payload: {}, ...fields });
const deliveryOf = async ({ id }) => (await node.get(`/v1/events/${id}`)).deliveries[0];
const rowsOf = (page: Page, name: string) => page.getByRole("table", { name, exact: true }).locator("tbody tr");
const click = (page: Page, name: string) => page.getByRole("button", { name, exact: true }).click();
const confirm = (page: Page, name: string) =>
  page.getByRole("dialog").getByRole("button", { name, exact: true }).click();
const payloadOn = (page: Page) => page.getByRole("region", { name: "Payload", exact: true }).textContent();

test("every page is accessible, and shows markup in names, headers, payloads and responses as text", async () => {
  const receiver = await ownReceiver((_, response) => void response.writeHead(500, { "x-note": MARKUP }).end(MARKUP));
  const application = await node.post("/v1/applications", { name: MARKUP });
  const fields = { url: receiver.url, description: MARKUP, application_id: application.id, ...ONE_ATTEMPT };
  const endpoint = await node.post("/v1/endpoints", fields);
  const event = await publish({
    endpoint_id: endpoint.id,
    payload: { note: MARKUP },
    labels: { [MARKUP]: MARKUP },
    headers: { "x-note": MARKUP },
    order_key: MARKUP,
  });
  const { deliveries } = await awaitEvent(node, event.id, "failed");

  const page = await dashboard.open();
  await page.getByRole("table", { name: "Failing endpoints" }).waitFor();
  await expectAccessible(page);
  for (const path of ["/events", `/events/${event.id}`, "/deliveries", `/deliveries/${deliveries[0].id}`, "/dlq"]) {
    const query = path.includes("_") ? "" : `?endpoint=${endpoint.id}`;
    await page.goto(`/dashboard${path}${query}`);
    await expectMarkupInert(page);
    await expectAccessible(page);
  }

  await click(page, "Archive matching");
  await expectAccessible(page);
  await confirm(page, "Archive");
  await page.getByText("1 archived").waitFor();
  await page.goto("/dashboard/nowhere");
  await page.getByRole("heading", { name: "Page not found" }).waitFor();
});

test("a waiting delivery says in words what it waits for", async () => {
  const hanging = await ownReceiver(() => undefined);
  const busyEndpoint = async (settings: object) => {
    const { id } = await node.post("/v1/endpoints", {
      url: hanging.url,
      max_concurrency: 1,
      timeout_ms: 120_000,
      ...settings,
    });
    await publish({ endpoint_id: id });
    return publish({ endpoint_id: id });
  };
  const { healthy, paused, tripped } = shop.endpoints;
  const disabled = await node.post("/v1/endpoints", { url: hanging.url, state: "paused" });
  const inAnHour = new Date(Date.now() + 3_500_000).toISOString();
  const waiting = [
    [shop.events.retrying, /next retry\. That is due in .*Last attempt: HTTP 503/],
    [await publish({ endpoint_id: healthy.id, deliver_at: inAnHour }), /scheduled time\. It will be sent in \d+ min/],
    [await publish({ endpoint_id: paused.id }), /because its endpoint is paused/],
    [await publish({ endpoint_id: disabled.id }), /is disabled/],
    [await publish({ endpoint_id: tripped.id }), /an open circuit.*next probe is due in/],
    [await busyEndpoint({ rate_limit_per_second: 1 }), /Waiting for a rate limit/],
    [await busyEndpoint({}), /Waiting for its turn/],
    [shop.events.held, /Waiting for an earlier event/],
  ] as const;
  await node.patch(`/v1/endpoints/${disabled.id}`, { state: "disabled" });

  const page = await dashboard.open();
  const standing = () => page.getByRole("main").locator(".notice").allTextContents();
  for (const [event, words] of waiting) {
    await page.goto(`/dashboard/deliveries/${(await deliveryOf(event)).id}`);
    await expect.poll(standing).toEqual([expect.stringMatching(words)]);
  }

  await page.getByRole("link", { name: shop.events.retrying.id }).click();
  await page.getByText("Waiting for its next retry").waitFor();
  await click(page, "Cancel delivery");
  await confirm(page, "Cancel delivery");
  await page.getByText("It was canceled").waitFor();
});

describe("payloads", () => {
  test("are found by search, shown digit for digit, and exported", async () => {
    const page = await dashboard.open("/events");
    await page.getByLabel("Search payloads").fill('"order": 1016');
    await page.keyboard.press("Enter");
    await page.reload();
    await expect.poll(() => rowsOf(page, "Events").count()).toBe(1);
    await rowsOf(page, "Events").getByRole("link").click();
    expect(await payloadOn(page)).toBe(orderPayload(1016));
    await click(page, "Indented");
    expect(await payloadOn(page)).toContain('{\n  "id": 9007199254740993,\n  "order": 1016,\n  "total": 100.00,');

    await page.goto("/dashboard/events?type=invoice.created");
    await click(page, "Export");
    await page.getByLabel("Format").selectOption("JSON");
    const [download] = await Promise.all([page.waitForEvent("download"), confirm(page, "Download")]);
    const file = await readFile(await download.path(), "utf8");
    expect(JSON.parse(file)).toHaveLength(6);
    expect(file).toContain(orderPayload(1002));
  });

  test("of 5 MiB keep the document small", async () => {
    await node.patch("/v1/projects/default", { max_payload_bytes: 5 * 1024 ** 2 });
    const payload = `[${"1,".repeat(2.5 * 1024 ** 2 - 2)}1]`;
    const event = await node.post("/v1/events", `{"type": "large", "payload": ${payload}}`);
    const page = await dashboard.open(`/events/${event.id}`);
    const first = await payloadOn(page);
    await click(page, "Next part");
    await page.getByText("Part 2 of 160").waitFor();
    expect(first + (await payloadOn(page))).toBe(payload.slice(0, 65_536));
    expect((await page.content()).length).toBeLessThan(100_000);
  });

  test.each([
    ["text", Buffer.from(`@it's "$HOME" \`id\` \\n %s é\n\n`)],
    ["binary", Buffer.from([0, 255, 13, 10, 39, 128])],
  ])("of %s are sent byte for byte by the copied curl command", async (_, bytes) => {
    const receiver = await ownReceiver();
    const event = await node.post("/v1/events", {
      destination: `${receiver.url}/in?a[]=it's`,
      payload_bytes: bytes.toString("base64"),
      content_type: "application/x-sample",
      headers: { "x-note": "it's $HOME" },
    });
    const [original] = await receiver.awaitArrivals(1);
    const permissions = ["clipboard-read", "clipboard-write"];
    const page = await dashboard.open(`/deliveries/${(await deliveryOf(event)).id}`, { permissions });
    await click(page, "Copy as curl");
    await page.getByText("Copied").waitFor();
    const command = await page.evaluate(() => navigator.clipboard.readText());
    await once(spawn("sh", ["-c", command], { stdio: "ignore" }), "close");
    expect(receiver.arrivals[1]).toMatchObject({
      id: event.id,
      path: original.path,
      body: bytes,
      headers: { "content-type": "application/x-sample", "x-note": "it's $HOME" },
    });
  });
});

test("the live tail connects again after a break, and keeps only the latest rows", async () => {
  const receiver = await ownReceiver();
  const page = await dashboard.open("/deliveries?type=tail.row");
  await page.route("**/WatchDeliveries", (route) => route.fulfill({ status: 503 }), { times: 1 });
  page.allowStatus(503);
  await click(page, "Live tail");
  await page.getByText("Connected").waitFor();
  const events = Array.from({ length: 120 }, () => ({ type: "tail.row", destination: receiver.url, payload: {} }));
  await node.post("/v1/events/batch", { events });
  await expect.poll(() => rowsOf(page, "Live deliveries").filter({ hasText: "Delivered" }).count()).toBe(50);
  expect(await rowsOf(page, "Live deliveries").count()).toBe(50);

  await click(page, "History");
  await click(page, "Next");
  await click(page, "Next");
  await expect.poll(() => rowsOf(page, "Deliveries").count()).toBe(20);
});

test("test mode shows only test events, also from the menu of a phone", async () => {
  await node.post("/v1/events", { type: "only.live", payload: {} });
  const page = await dashboard.open("/events", { viewport: { width: 375, height: 700 } });
  await page.getByRole("link", { name: "only.live" }).waitFor();
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
  await click(page, "Menu");
  await click(page, "Test");
  await page.getByText("No events yet").waitFor();
  await page.getByRole("link", { name: "Dead letters" }).click();
  await page.getByText("Test mode has no dead letters").waitFor();
});

describe("sending again", () => {
  test("takes three clicks from the overview, and the second says why it did not arrive", async () => {
    const { failing } = shop.endpoints;
    const page = await dashboard.open();
    await page.getByRole("link", { name: failing.url }).click();
    await rowsOf(page, "Deliveries").getByRole("link").first().click();
    await page.getByText(/It did not arrive\. Every attempt/).waitFor();
    await page.getByText("upstream database is unavailable").first().waitFor();
    shop.receiver.mend();
    await click(page, "Retry now");
    await page.getByText("It arrived").waitFor();
    await expect.poll(() => page.getByRole("main").getByRole("listitem").count()).toBe(4);

    await click(page, "Replay");
    await expect.poll(() => page.getByRole("term").allTextContents()).toContain("Replay of");
  });

  test("a bulk retry empties the DLQ after the URL is mended, and shows its job", async () => {
    const receiver = await ownReceiver();
    const { id } = shop.endpoints.failing;
    const dead = await node.all(`/v1/dlq?endpoint_id=${id}`);
    await node.patch(`/v1/endpoints/${id}`, { url: receiver.url });
    const page = await dashboard.open("/dlq");
    await rowsOf(page, "By endpoint").getByRole("link", { name: receiver.url }).click();
    await click(page, "Retry matching");
    await confirm(page, "Retry");
    await page.getByText(`${dead.length} queued again`).waitFor();
    await page.getByText("No dead letter matches").waitFor();
    const arrivals = await receiver.awaitArrivals(dead.length);
    expect(arrivals.map((each) => each.id).sort()).toEqual(dead.map((each) => each.event_id).sort());
  });

  test("a range is replayed within the list's filters", async () => {
    const receiver = await ownReceiver();
    const event = await publish({ type: "range.row", destination: receiver.url });
    await awaitFields(node, `/v1/events/${event.id}`, { status: "delivered" });
    const page = await dashboard.open("/deliveries?type=range.row&status=delivered");
    await click(page, "Replay a range");
    await confirm(page, "Replay");
    await page.getByText(/^1 replayed$/).waitFor();
    expect(await receiver.awaitArrivals(2)).toMatchObject([{ id: event.id }, { id: event.id }]);
  });
});
