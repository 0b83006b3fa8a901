import type { FrameLocator, Locator, Page } from "playwright-core";

type Scope = Page | FrameLocator | Locator;

/** Finds and works a page's controls by their exact names. While a dialog is open, only its own count. */
export function controlsOf(scope: Scope) {
  const front = scope.locator("dialog[open], body:not(:has(dialog[open]))");
  const field = (label: string) => front.getByLabel(label, { exact: true });
  const button = (name: string) => front.getByRole("button", { name, exact: true });
  return {
    field,
    button,
    press: (name: string) => button(name).click(),
    follow: (name: string) => front.getByRole("link", { name, exact: true }).first().click(),
    unfold: (title: string) => front.locator("summary", { hasText: title }).click(),
    see: (text: string | RegExp) => front.getByText(text).filter({ visible: true }).first().waitFor(),
    async fill(values: Record<string, string>) {
      for (const [label, value] of Object.entries(values)) await field(label).fill(value);
    },
    /** Presses a dialog's button, and waits until that has closed it. */
    async submit(name: string) {
      const inDialog = scope.getByRole("dialog").getByRole("button", { name, exact: true });
      await inDialog.click();
      await inDialog.waitFor({ state: "detached" });
    },
    /** What the dialog that shows a secret holds. */
    secret: () => scope.locator(".secret code").innerText(),
  };
}
