// The Node SDK as a user gets it: packed, and unpacked into another project's node_modules.
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { useNode } from "../support/fixtures.js";
import { runCommand, runScenario } from "./scenario.js";

const node = useNode();
const project = mkdtempSync(join(tmpdir(), "hookwright-sdk-"));
const installed = join(project, "node_modules/@hookwright/sdk");
const script = (name: string) => [process.execPath, join(project, name)];

beforeAll(async () => {
  const packed = await runCommand(["npm", "pack", "--silent", "--pack-destination", project], {}, "sdks/node");
  mkdirSync(installed, { recursive: true });
  await runCommand(["tar", "-xzf", join(project, packed.trim()), "-C", installed, "--strip-components=1"]);
  // Only what it declares, and from this checkout, so that the test needs no registry.
  const { dependencies } = JSON.parse(readFileSync(join(installed, "package.json"), "utf8"));
  for (const name of [...Object.keys(dependencies), "express", "@types/node"]) {
    const link = join(project, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(resolve("node_modules", name), link);
  }
  for (const folder of ["sdks/node/examples", "test/sdks/node"]) cpSync(folder, project, { recursive: true });
});
afterAll(() => rmSync(project, { recursive: true }));

test("runs the shared scenario, with the Express example receiving", async () => {
  await runScenario(node, { program: script("scenario.mjs"), receiver: script("receiver.mjs") });
});

test("the publisher example publishes", async () => {
  const id = await runCommand(script("publish.mjs"), { HOOKWRIGHT_URL: node.url, HOOKWRIGHT_API_KEY: node.key });
  expect(await node.get(`/v1/events/${id.trim()}`)).toMatchObject({ type: "order.paid", payload: { order: 1042 } });
});

test("works with require, where the verifier loads nothing else", async () => {
  const code = `
    const { verify } = require("@hookwright/sdk/verify");
    console.log(typeof verify, Object.keys(require.cache).length);
    const { Hookwright } = require("@hookwright/sdk");
    new Hookwright().publish({ payload: 1 }).then((event) => console.log(event.payloadSize));`;
  const env = { HOOKWRIGHT_URL: node.url, HOOKWRIGHT_API_KEY: node.key, NO_COLOR: "1" };
  expect(await runCommand([process.execPath, "-e", code], env, project)).toBe("function 1\n1\n");
});

test.each(["esm", "cjs"])("the %s verifier is under 5 KB, and uses nothing of Node's", (format) => {
  const code = readFileSync(join(installed, "dist", format, "verify.js"), "utf8");
  expect(Buffer.byteLength(code)).toBeLessThan(5000);
  expect(code).not.toMatch(/\b(import |require\(|Buffer\b|process\.)/);
});

test("has types for import and for require", async () => {
  const files = ["consumer.mts", "consumer.cts"];
  for (const name of files) cpSync(join(project, "consumer.ts"), join(project, name));
  const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "node16", "--lib", "es2023"];
  expect(await runCommand([resolve("node_modules/.bin/tsc"), ...flags, ...files], {}, project)).toBe("");
});
