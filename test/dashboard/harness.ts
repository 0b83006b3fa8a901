import { AxeBuilder } from "@axe-core/playwright";
import type { Browser, BrowserContextOptions, Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { useNode } from "../support/fixtures.js";
import { launchBrowser } from "./browser.js";
import { createOwner } from "./owner.js";

/** Text that would make an element, and raise a dialog or a CSP violation, if a page took it for markup. */
export const MARKUP = "<img src=x data-injected onerror=alert(1)><script>alert(2)</script>";

export type TestPage = Page & {
  /** Allows the console line that Chromium writes for a reply with this status, for a test of a refusal. */
  allowStatus(status: number): void;
};

/** One node and one browser for all the tests of a file. */
export function useDashboard(env = {}) {
  const node = useNode(env);
  let browser: Browser;
  let cookies: ReturnType<typeof createOwner> | undefined;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser.close());

  /** A blank page with no cookies. Its test fails on any console error, page error, CSP violation or dialog. */
  async function newPage(options: BrowserContextOptions = {}): Promise<TestPage> {
    const viewport = { width: 1280, height: 800 };
    const context = await browser.newContext({ baseURL: node.url, viewport, reducedMotion: "reduce", ...options });
    context.setDefaultTimeout(30_000);
    const faults: string[] = [];
    const allowed: number[] = [];
    context.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    context.on("weberror", (error) => faults.push(String(error.error().stack)));
    context.on("dialog", (dialog) => {
      faults.push(`a dialog: ${dialog.message()}`);
      dialog.dismiss();
    });
    await context.addInitScript(
      `addEventListener("securitypolicyviolation", (event) => console.error("CSP: " + event.violatedDirective))`,
    );
    onTestFinished(async () => {
      await context.close();
      expect(faults.filter((fault) => !allowed.some((status) => fault.includes(`status of ${status}`)))).toEqual([]);
    });
    return Object.assign(await context.newPage(), { allowStatus: (status: number) => void allowed.push(status) });
  }

  /** A page of the dashboard, such as `/events`, signed in as the default project's owner. */
  async function open(path = "", options?: BrowserContextOptions): Promise<TestPage> {
    const page = await newPage(options);
    cookies ??= createOwner(node);
    await page.context().addCookies(await cookies);
    await page.goto(`/dashboard${path}`);
    return page;
  }

  return { node, newPage, open };
}

/** Waits until the page has its heading and nothing on it is loading. */
export async function awaitLoaded(page: Page): Promise<void> {
  await page.waitForFunction(() => document.querySelector("h1") && !document.querySelector(".loading"));
}

/** Asserts that axe finds no serious or critical fault in either theme. */
export async function expectAccessible(page: Page): Promise<void> {
  await awaitLoaded(page);
  for (const colorScheme of ["dark", "light"] as const) {
    await page.emulateMedia({ colorScheme });
    // Legacy mode runs in the page itself, and opens no second one for each check.
    const axe = new AxeBuilder({ page }).setLegacyMode(page.frames().length === 1);
    // The themes differ only in colour.
    if (colorScheme === "dark") axe.withRules(["color-contrast", "link-in-text-block"]);
    const { violations } = await axe.analyze();
    const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
    const faults = serious.flatMap(({ id, nodes }) =>
      nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`),
    );
    expect(faults, `${page.url()} in the ${colorScheme} theme`).toEqual([]);
  }
}

/** Asserts that the page shows `MARKUP` as text, and made no element of it. */
export async function expectMarkupInert(page: Page): Promise<void> {
  await page.getByText(MARKUP).filter({ visible: true }).first().waitFor();
  expect(await page.locator("[data-injected]").count()).toBe(0);
}
