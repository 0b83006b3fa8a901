import { test } from "vitest";
import { expectAccessible, useDashboard } from "./harness.js";
import { seed } from "./seed.js";

const dashboard = useDashboard();

test("an unknown address says so", async () => {
  (await seed(dashboard.node)).receiver.close();
  const page = await dashboard.open("/nowhere");
  await page.getByRole("heading", { name: "Page not found" }).waitFor();
  await expectAccessible(page);
});
