import type { Locator, Page } from "playwright-core";
import { expectAccessible } from "./harness.js";

export const button = (within: Page | Locator, name: string) => within.getByRole("button", { name, exact: true });

/** Checks the open dialog with axe, presses its button `name`, and waits until it has closed. */
export async function finishDialog(page: Page, name: string): Promise<void> {
  const pressed = button(page.getByRole("dialog"), name);
  await pressed.waitFor();
  await expectAccessible(page);
  await pressed.click();
  await pressed.waitFor({ state: "detached" });
}

/** The secret that a dialog shows once. Closes the dialog. */
export async function takeSecret(page: Page): Promise<string> {
  const secret = await page.locator("dialog .secret code").first().innerText();
  await button(page, "Done").click();
  return secret;
}
