import type { Page } from "playwright-core";
import { expect, test } from "vitest";
import { createApi } from "../support/api.js";
import { button, finishDialog, takeSecret } from "./dialogs.js";
import { awaitLoaded, expectAccessible, expectMarkupInert, MARKUP, useDashboard } from "./harness.js";
import { OWNER } from "./owner.js";

const { node, open, newPage } = useDashboard();
const LOGO = Buffer.from(
  '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><script>alert(1)</script></svg>',
);

const row = (page: Page, text: string) => page.getByRole("row").filter({ hasText: text });
const statusWith = async (key: string, path: string) => (await createApi(node.url, key).request("GET", path)).status;

async function follow(page: Page, name: string) {
  const link = page.getByRole("link", { name, exact: true });
  await link.click();
  await link.and(page.locator("[aria-current=page]")).waitFor();
  await awaitLoaded(page);
}

test("a key is shown once, has its mode and scopes, is rotated and revoked, and all of it is audited", async () => {
  const page = await open("/settings/keys");
  await button(page, "New key").click();
  await page.getByLabel("Name").fill(MARKUP);
  await page.getByRole("combobox", { name: "Mode" }).selectOption({ index: 1 });
  await page.getByLabel("Publish").uncheck();
  await button(page, "Create key").click();
  await page.getByText("Choose at least one scope.").waitFor();
  await page.getByLabel("Read").check();
  await finishDialog(page, "Create key");
  const key = await takeSecret(page);
  const [stored] = await node.all("/v1/api-keys");
  expect(stored).toMatchObject({ name: MARKUP, mode: "test", scopes: ["read"] });
  expect(await statusWith(key, "/v1/events")).toBe(200);
  await expectMarkupInert(page);
  expect(await page.content()).not.toContain(key);
  await expectAccessible(page);

  await button(row(page, MARKUP), "Rotate").click();
  await page.getByLabel("The old key stops working").selectOption("At once");
  await finishDialog(page, "Rotate");
  const rotated = await takeSecret(page);
  expect([await statusWith(key, "/v1/events"), await statusWith(rotated, "/v1/events")]).toEqual([401, 200]);
  await button(row(page, MARKUP), "Revoke").click();
  await finishDialog(page, "Revoke");
  expect(await statusWith(rotated, "/v1/events")).toBe(401);

  await follow(page, "Audit log");
  await page.getByRole("link", { name: stored.id }).first().click();
  await page.getByLabel("Actor").selectOption(OWNER.name);
  const actions = () => page.locator("td[data-label=Action]").allInnerTexts();
  await expect.poll(actions).toEqual(["DeleteApiKey", "RotateApiKey", "CreateApiKey"]);
  await expectAccessible(page);
});

test("an invited viewer joins in another browser, sees no actions, and is promoted and removed", async () => {
  const hook = await node.post("/v1/hooks", { name: "Payments" });
  await fetch(hook.url, { method: "POST", body: "{}" });
  const page = await open("/settings/members");
  await button(page, "Invite").click();
  await page.getByLabel("Email").fill("vic@example.com");
  await page.getByLabel("Role").selectOption({ index: 0 });
  await finishDialog(page, "Create link");
  const link = await takeSecret(page);

  const viewer = await newPage();
  await viewer.goto(link);
  await viewer.getByLabel("Name").fill(MARKUP);
  await viewer.getByLabel("Password").fill(OWNER.password);
  await button(viewer, "Join").click();
  const buttons = () => viewer.getByRole("main").getByRole("button").allInnerTexts();
  await follow(viewer, "Hooks");
  await viewer.getByRole("link", { name: "Payments" }).waitFor();
  expect(await buttons()).toEqual([]);
  await viewer.getByRole("link", { name: "Payments" }).click();
  await button(viewer, "Download").waitFor();
  expect(await buttons()).toEqual(["POST /", "Exact", "Indented", "Copy", "Download"]);
  expect(await viewer.content()).not.toContain(hook.url);
  await follow(viewer, "Configuration");
  expect(await buttons()).toEqual(["Copy"]);
  await follow(viewer, "Settings");
  await viewer.getByText("Payload limit").waitFor();
  expect(await buttons()).toEqual(["New project", "Copy"]);
  const tabs = viewer.getByRole("navigation", { name: "Settings" }).getByRole("link");
  expect(await tabs.allInnerTexts()).toEqual(["Project", "Members", "Usage", "Your account"]);
  await follow(viewer, "Members");
  expect(await buttons()).toEqual(["New project"]);
  await viewer.goto("/dashboard/settings/keys");
  await viewer.getByText("This page is for admins and owners").waitFor();
  await viewer.close();

  await page.reload();
  await expectMarkupInert(page);
  await expectAccessible(page);
  await button(row(page, MARKUP), "Change role").click();
  await page.getByRole("combobox", { name: "Role" }).selectOption({ index: 2 });
  await finishDialog(page, "Change role");
  await row(page, MARKUP).getByText("Admin").waitFor();
  await button(row(page, MARKUP), "Remove").click();
  await finishDialog(page, "Remove");
  expect((await node.all("/v1/members")).map(({ email }) => email)).toEqual([OWNER.email]);
});

test("an invitation is withdrawn", async () => {
  await node.post("/v1/invitations", { role: "viewer" });
  const page = await open("/settings/members");
  await button(page, "Withdraw").click();
  await finishDialog(page, "Withdraw");
  expect(await node.all("/v1/invitations")).toEqual([]);
});

test("a project's settings, secret and branding are changed, and a logo that is too large is explained", async () => {
  const page = await open("/settings");
  await page.getByLabel("Retention (days)").fill("7");
  await page.getByLabel("Require event types").check();
  await node.patch("/v1/projects/default", { max_payload_bytes: 9999 });
  await button(page, "Save project").click();
  await page.getByText("Project saved").waitFor();
  await page.getByLabel("Most attempts").fill("5");
  await page.getByLabel("Waits", { exact: true }).selectOption("Linear");
  await button(page, "Save policy").click();
  await page.getByText("Retry policy saved").waitFor();
  await button(page, "Reveal").click();
  await button(page, "Rotate signing secret").click();
  await finishDialog(page, "Rotate");
  expect(await takeSecret(page)).toBe((await node.get("/v1/signing-secret")).secret);
  await expectAccessible(page);

  await follow(page, "Portal branding");
  const choose = (buffer: Buffer) =>
    page.getByLabel("Logo").setInputFiles({ name: "logo.svg", mimeType: "image/svg+xml", buffer });
  await choose(Buffer.alloc(50_000));
  await page.getByText("logo.svg is too large: it has 50,000 bytes").waitFor();
  await choose(LOGO);
  await page.getByRole("img", { name: "The chosen logo" }).waitFor();
  await page.getByLabel("Team name").fill(MARKUP);
  await page.getByLabel("Accent colour").fill("#0b7285");
  await button(page, "Save branding").click();
  await page.getByText("Branding saved").waitFor();
  await expectAccessible(page);
  expect(await node.get("/v1/projects/default")).toMatchObject({
    retention_days: 7,
    retry_policy: { max_attempts: 5, backoff: "linear" },
    require_event_types: true,
    max_payload_bytes: 9999,
    branding: { name: MARKUP, color: "#0b7285", logo: `data:image/svg+xml;base64,${LOGO.toString("base64")}` },
  });
});

test("a new project has its own data in either mode, and can be deleted", async () => {
  await node.post("/v1/hooks", { name: "Of the default project" });
  const page = await open("/settings");
  await button(page, "New project").click();
  await page.getByRole("dialog").getByLabel("Name").fill(MARKUP);
  await finishDialog(page, "Create project");
  await expectAccessible(page);
  const testKey = await page.locator(".secret code").last().innerText();
  const shop = createApi(node.url, await takeSecret(page));
  await createApi(node.url, testKey).post("/v1/events", { type: "order.tested", payload: {} });
  await shop.post("/v1/events", { type: "order.paid", payload: {} });
  await page.waitForURL(/dashboard\/?$/);
  await follow(page, "Hooks");
  await page.getByText("No hooks yet").waitFor();

  const projects = page.getByRole("combobox", { name: "Project" });
  await projects.selectOption("default");
  await button(page, "Test").click();
  await page.getByText("Test mode:").waitFor();
  await follow(page, "Hooks");
  await page.getByText("Of the default project").waitFor();
  await projects.selectOption({ label: MARKUP });
  await follow(page, "Events");
  await page.getByText("order.tested").waitFor();
  expect(await page.getByRole("main").innerText()).not.toContain("order.paid");
  await button(page, "Live").click();
  await page.getByRole("table").getByText("order.paid").waitFor();
  await follow(page, "Settings");
  await follow(page, "Usage");
  await page.getByText("1 event this month").waitFor();
  await expectMarkupInert(page);
  await expectAccessible(page);

  await follow(page, "Project");
  await button(page, "Delete project").click();
  await page.getByLabel("Type the project's name").fill(MARKUP);
  await finishDialog(page, "Delete project");
  await expect.poll(() => projects.getByRole("option").count()).toBe(1);
  expect(await statusWith(shop.key, "/v1/events")).toBe(401);
});

test("a member leaves a project, and lands in another of theirs", async () => {
  const { token } = await node.post("/v1/invitations", { role: "member" });
  const lee = { email: "lee@example.com", password: OWNER.password };
  const session = await node.post("/v1/invitations/accept", { token, ...lee });
  const own = await createApi(node.url, session.token).post("/v1/projects", { name: "Lee's own" });
  const page = await newPage();
  await page.goto("/dashboard/settings/members");
  await page.getByLabel("Email").fill(lee.email);
  await page.getByLabel("Password").fill(lee.password);
  await button(page, "Sign in").click();
  await button(page, "Leave").click();
  await finishDialog(page, "Leave");
  const projects = page.getByRole("combobox", { name: "Project" }).getByRole("option");
  await expect.poll(() => projects.allInnerTexts()).toEqual([own.name]);
});

test("a user changes their name and password, and makes and revokes a personal token", async () => {
  const page = await open("/settings/account");
  await page.getByLabel("Name").fill("Ada Lovelace");
  await button(page, "Save name").click();
  await page.getByRole("banner").getByText("Ada Lovelace").waitFor();

  await button(page, "New token").click();
  await page.getByRole("dialog").getByLabel("Name").fill(MARKUP);
  await finishDialog(page, "Create token");
  const token = await takeSecret(page);
  expect(await statusWith(token, "/v1/user")).toBe(200);
  await expectMarkupInert(page);
  await expectAccessible(page);
  await button(page, "Revoke").click();
  await finishDialog(page, "Revoke");
  expect(await statusWith(token, "/v1/user")).toBe(401);

  const password = "another password for tests";
  await button(page, "Change password").click();
  await page.getByLabel("Current password").fill(OWNER.password);
  await page.getByLabel("New password", { exact: true }).fill(password);
  await page.getByLabel("New password again").fill(password);
  await finishDialog(page, "Change password");
  expect((await node.request("POST", "/v1/sessions", { email: OWNER.email, password })).status).toBe(201);
});
