import { type Browser, chromium } from "playwright-core";
import { findOnPath } from "../../src/local/run-command.js";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

export async function launchBrowser(): Promise<Browser> {
  const executablePath = process.env.HOOKWRIGHT_TEST_CHROMIUM || findOnPath(NAMES)[0];
  if (!executablePath) {
    throw new Error(
      "The browser tests need Chromium. Install it (sudo apt-get install chromium), " +
        "or set HOOKWRIGHT_TEST_CHROMIUM to the path of a Chromium or Chrome.",
    );
  }
  return chromium.launch({ executablePath, args: FLAGS });
}
