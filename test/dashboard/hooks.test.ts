import { createHmac } from "node:crypto";
import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { ownReceiver } from "../support/fixtures.js";
import { button, finishDialog, takeSecret } from "./dialogs.js";
import { expectAccessible, expectMarkupInert, MARKUP, useDashboard } from "./harness.js";

const { node, open } = useDashboard();
const SECRET = "the sender's secret";

function postSigned(url: string, body: string, secret: string) {
  const signature = `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;
  return fetch(url, { method: "POST", body, headers: { "x-hub-signature-256": signature, "x-github-event": "push" } });
}

test("a new hook's request arrives without a reload, is shown exactly, and is replayed", async () => {
  const receiver = await ownReceiver();
  const page = await open("/hooks");
  await page.getByText("No hooks yet").waitFor();
  await button(page, "New hook").click();
  await page.getByLabel("Name").fill(MARKUP);
  await page.getByLabel("Target URLs").fill(`${receiver.url}/orders`);
  await finishDialog(page, "Create hook");
  await expectAccessible(page);
  expect(await takeSecret(page)).toMatch(/^whsec_/);
  await page.getByText("Waiting for the first request").waitFor();

  const url = await page.locator(".copyable code").first().innerText();
  const body = `{"id": 9007199254740993, "total": 1.10, "note": "${MARKUP}"}`;
  const query = new URLSearchParams({ [MARKUP]: MARKUP });
  await fetch(`${url}/eu?${query}`, { method: "POST", headers: { "x-note": MARKUP }, body });
  const part = (name: string) => page.getByRole("region", { name, exact: true });
  expect(await part("Body").innerText()).toBe(body);
  expect(await part("Query").locator("dt, dd").allInnerTexts()).toEqual([MARKUP, MARKUP]);
  expect(await part("Headers").innerText()).toContain(`x-note\n${MARKUP}`);
  const relays = page.getByRole("table", { name: "Relays" });
  await relays.getByText("Delivered").waitFor();
  const [delivery] = await node.all("/v1/deliveries");
  expect(await relays.getByRole("link").getAttribute("href")).toBe(`/dashboard/deliveries/${delivery.id}`);
  await expectMarkupInert(page);
  await expectAccessible(page);

  await button(page, "Replay").click();
  expect((await receiver.awaitArrivals(2)).map(({ text }) => text)).toEqual([body, body]);
  await button(page, "Open the original").waitFor();

  await page.getByRole("main").getByRole("link", { name: "Hooks" }).click();
  await page.getByRole("table", { name: "Hooks" }).waitFor();
  await expectMarkupInert(page);
  await expectAccessible(page);
});

test("a bad signature shows as rejected with no replay, and a good one as verified", async () => {
  const hook = await node.post("/v1/hooks", { name: "Code", verification: { provider: "github", secret: SECRET } });
  await postSigned(hook.url, "{}", SECRET);
  expect((await postSigned(hook.url, "{}", "another secret")).status).toBe(401);
  const page = await open(`/hooks/${hook.id}`);
  const request = page.getByRole("region", { name: "Open request" });
  expect(await request.getByRole("alert").innerText()).toMatch(/^Rejected, and not relayed: .*signature/i);
  expect(await button(page, "Replay").count()).toBe(0);
  await expectAccessible(page);

  await button(page, "POST push").click();
  await request.getByText("Verified").waitFor();
});

test("a binary body shows as hex, and downloads byte for byte", async () => {
  const hook = await node.post("/v1/hooks", { name: "Files" });
  const body = Buffer.from([0, 255, 254, 65]);
  await fetch(hook.url, { method: "PUT", body });
  const page = await open(`/hooks/${hook.id}`);
  await page.getByText("00 ff fe 41").waitFor();
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download").click()]);
  expect(await readFile(await download.path())).toEqual(body);
});

test("an edit sends only what changed, and keeps the masked secret", async () => {
  const verification = { provider: "hmac", secret: SECRET, header: "X-Hub-Signature-256", prefix: "v1=" };
  const hook = await node.post("/v1/hooks", { name: "Before", verification });
  const page = await open(`/hooks/${hook.id}/settings`);
  await button(page, "Edit").click();
  await node.patch(`/v1/hooks/${hook.id}`, { rate_limit_per_second: 7 });
  await page.getByLabel("Name").fill("After");
  await page.getByLabel("Prefix").fill("sha256=");
  await finishDialog(page, "Save");
  expect(await node.get(`/v1/hooks/${hook.id}`)).toMatchObject({ name: "After", rate_limit_per_second: 7 });
  expect((await postSigned(hook.url, "{}", SECRET)).status).toBe(200);

  await page.getByRole("heading", { name: "After" }).waitFor();
  await button(page, "Edit").click();
  await page.getByLabel("Verification").selectOption("None");
  await button(page, "Save").click();
  await expect.poll(async () => (await postSigned(hook.url, "{}", "any secret")).status).toBe(200);
});

test("a hook is paused, given a new URL and secret, and deleted", async () => {
  const hook = await node.post("/v1/hooks", { name: MARKUP });
  const page = await open(`/hooks/${hook.id}/settings`);
  await button(page, "Pause").click();
  await button(page, "Resume").waitFor();
  await expectAccessible(page);

  await button(page, "Rotate URL").click();
  await finishDialog(page, "Rotate");
  const rotated = await node.get(`/v1/hooks/${hook.id}`);
  expect(rotated.state).toBe("paused");
  await page.getByText(rotated.url, { exact: true }).waitFor();
  expect((await fetch(hook.url)).status).toBe(404);

  await button(page, "Rotate signing secret").click();
  await finishDialog(page, "Rotate");
  expect(await takeSecret(page)).not.toBe(hook.secret);

  await expectMarkupInert(page);
  await button(page, "Delete").click();
  await finishDialog(page, "Delete hook");
  await page.waitForURL("**/dashboard/hooks");
  expect((await node.request("GET", `/v1/hooks/${hook.id}`)).status).toBe(404);
});
