import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasPython, pythonTools } from "../../scripts/sdk-toolchains.mjs";
import { useNode } from "../support/fixtures.js";
import { runCommand, runScenario } from "./scenario.js";

describe.skipIf(!hasPython())("the Python SDK (needs Python 3.11 or later)", () => {
  const node = useNode();
  const env = () => ({ HOOKWRIGHT_URL: node.url, HOOKWRIGHT_API_KEY: node.key });
  let installed: string;
  let python: string[];

  // Every test uses the package as pip installs it, and not its source folder.
  beforeAll(async () => {
    installed = mkdtempSync(join(tmpdir(), "hookwright-python-"));
    python = ["env", `PYTHONPATH=${installed}`, join(await pythonTools(), "python")];
    const offline = ["--no-deps", "--no-index", "--no-build-isolation"];
    await runCommand([...python, "-m", "pip", "install", ...offline, "--target", installed, "./sdks/python"]);
  }, 600_000);
  afterAll(() => rmSync(installed, { recursive: true }));

  test("is installed as a typed package", () => {
    expect(existsSync(join(installed, "hookwright/py.typed"))).toBe(true);
  });

  test.for(["scenario.py", "scenario_async.py"])("runs %s", (file) =>
    runScenario(node, {
      program: [...python, `sdks/python/tests/${file}`],
      receiver: [...python, "sdks/python/examples/receiver.py"],
    }),
  );

  test("passes its own tests, the shared vectors among them", async () => {
    const output = await runCommand([...python, "-m", "pytest", "-q", "--tb=short", "sdks/python/tests"], env());
    expect(output).toMatch(/^\d+ passed in/m);
  });

  test("runs the publisher example", async () => {
    const id = (await runCommand([...python, "sdks/python/examples/publisher.py"], env())).trim();
    expect(await node.get(`/v1/events/${id}`)).toMatchObject({ type: "order.paid", payload: { order: 1042 } });
  });
});
