import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { ownReceiver } from "../support/fixtures.js";
import { expectAccessible, useDashboard } from "./harness.js";
import { OWNER, startUpLink } from "./owner.js";

const FIRST_LOAD_BYTES = 250_000;
// The tests follow one owner from the start-up link onwards, so they run in order.
const dashboard = useDashboard();

test("the start-up link leads to an owner, a key, an endpoint and a delivered event", async () => {
  const receiver = await ownReceiver();
  const page = await dashboard.newPage();
  await page.goto(await startUpLink(dashboard.node));
  await expectAccessible(page);
  await page.getByLabel("Name").fill(OWNER.name);
  await page.getByLabel("Email").fill(OWNER.email);
  await page.getByLabel("Password").fill(OWNER.password);
  await page.getByRole("button", { name: "Create account" }).click();

  await page.getByRole("button", { name: "Create an API key" }).click();
  await page.getByRole("button", { name: "Copy API key" }).waitFor();
  await page.getByLabel("URL").fill(`${receiver.url}/first`);
  await page.getByRole("button", { name: "Add endpoint" }).click();
  await page.getByRole("button", { name: "Copy signing secret" }).waitFor();
  await expectAccessible(page);

  const shown = (name: string) => page.getByRole("region", { name, exact: true }).textContent();
  await promisify(execFile)("sh", ["-c", `${await shown("Variables")}\n${await shown("Snippet")}`]);
  await page.getByText("Your first webhook arrived").waitFor();
  expect(receiver.arrivals).toMatchObject([{ path: "/first", text: '{"order": 42, "total": 100.00}' }]);
  expect(await page.evaluate(() => document.cookie)).toBe("");
});

test("signing in and drawing the overview loads under 250 KB, all from this host, and signing out ends it", async () => {
  const page = await dashboard.newPage();
  page.allowStatus(401);
  await page.goto("/dashboard");
  await expectAccessible(page);
  await page.getByLabel("Email").fill(OWNER.email);
  await page.getByLabel("Password").fill("not the password");
  await page.keyboard.press("Enter");
  await page.getByRole("alert").waitFor();
  await page.getByLabel("Password").fill(OWNER.password);
  await page.keyboard.press("Enter");
  await page.getByRole("img", { name: /^Volume/ }).waitFor();

  const loaded = await page.evaluate(() =>
    performance
      .getEntries()
      .filter((entry) => entry instanceof PerformanceResourceTiming)
      .map(({ name, encodedBodySize }) => ({ origin: new URL(name).origin, encodedBodySize })),
  );
  expect(new Set(loaded.map(({ origin }) => origin))).toEqual(new Set([dashboard.node.url]));
  const bytes = loaded.reduce((sum, { encodedBodySize }) => sum + encodedBodySize, 0);
  expect(bytes).toBeGreaterThan(50_000);
  expect(bytes).toBeLessThan(FIRST_LOAD_BYTES);

  await page.getByRole("button", { name: "Sign out" }).click();
  await page.getByRole("heading", { name: "Sign in" }).waitFor();
});

test("a used link says that it does not work", async () => {
  const page = await dashboard.newPage();
  page.allowStatus(404);
  await page.goto(await startUpLink(dashboard.node));
  await expect.poll(() => page.getByRole("heading").allTextContents()).toEqual(["This link does not work"]);
});
