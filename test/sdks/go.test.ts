import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasGo } from "../../scripts/sdk-toolchains.mjs";
import { useNode } from "../support/fixtures.js";
import { runCommand, runScenario } from "./scenario.js";

const SDK = resolve("sdks/go");

describe.skipIf(!hasGo())("the Go SDK (needs Go 1.24 or later)", { timeout: 180_000 }, () => {
  const node = useNode();
  const env = () => ({ HOOKWRIGHT_URL: node.url, HOOKWRIGHT_API_KEY: node.key });
  let folder: string;

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), "hookwright-go-"));
    await runCommand(["go", "build", "-o", folder, "./examples/receiver", "./internal/scenario"], {}, SDK);
  }, 300_000);
  afterAll(() => rmSync(folder, { recursive: true }));

  test.for(["connect", "grpc"])("runs the scenario over %s", (protocol) =>
    runScenario(node, {
      program: [join(folder, "scenario"), protocol],
      receiver: [join(folder, "receiver")],
      grpc: protocol === "grpc",
    }),
  );

  test("passes its own tests, the shared vectors among them", async () => {
    const output = await runCommand(["go", "test", "-count=1", "-vet=off", "-v", ".", "./webhook"], env(), SDK);
    expect(output).toContain("--- PASS: TestVectors");
    expect(output).not.toContain("--- SKIP");
  });

  test("runs the publisher example in a new module", async () => {
    const go = (...args) => runCommand(["go", ...args], env(), folder);
    copyFileSync(join(SDK, "examples/publisher/main.go"), join(folder, "main.go"));
    // With the checksums at hand, nothing needs the network.
    copyFileSync(join(SDK, "go.sum"), join(folder, "go.sum"));
    await go("mod", "init", "shop");
    await go("mod", "edit", "-require=hookwright.invalid/sdk@v0.0.0", `-replace=hookwright.invalid/sdk=${SDK}`);
    await go("mod", "tidy");
    const id = (await go("run", ".")).trim();
    expect(await node.get(`/v1/events/${id}`)).toMatchObject({ type: "order.paid", payload: { order: 1042 } });
  });
});
