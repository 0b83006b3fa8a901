import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { SETTINGS, variableOf } from "../src/node/settings.js";
import { ownReceiver, useNode } from "./support/fixtures.js";

const node = useNode();
const doc = (name: string) => readFileSync(new URL(`../docs/${name}.md`, import.meta.url), "utf8");

test("the configuration page names every setting", () => {
  for (const name of Object.keys(SETTINGS)) {
    expect(doc("configuration")).toContain(`\`${variableOf(name).replace("HOOKWRIGHT_", "")}\``);
  }
});

test("each verifier in the docs accepts a real delivery, and refuses a changed one", async () => {
  const receiver = await ownReceiver();
  const { id, secret } = await node.post("/v1/endpoints", { url: receiver.url });
  const rotated = await node.post(`/v1/endpoints/${id}/rotate-secret`);
  const rotateKey = () => node.post(`/v1/endpoints/${id}/rotate-secret`, { signature_scheme: "ed25519" });
  const publicKeys = [(await rotateKey()).public_key, (await rotateKey()).public_key];
  await node.post("/v1/events", { endpoint_id: id, payload: { total: 1 } });
  const [{ headers, body }] = await receiver.awaitArrivals(1);

  const folder = new URL("../node_modules/.cache/docs/", import.meta.url);
  mkdirSync(folder, { recursive: true });
  const snippets = [...doc("signatures").matchAll(/```js\n(.*?)```/gs)];
  expect(snippets).toHaveLength(3);
  for (const [index, [, code]] of snippets.entries()) {
    const file = new URL(`verify-${index}.mjs`, folder);
    writeFileSync(file, code);
    const { verify } = await import(file.href);
    const accepts = async (...args) => verify(...args);
    const [older, newer] = code.includes("whpk_") ? publicKeys : [secret, rotated.secret];
    expect([await accepts(older, headers, body), await accepts(newer, headers, body)]).toEqual([true, true]);
    expect(await accepts(older, headers, Buffer.from('{"total":2}')).catch(() => false)).toBe(false);
  }
});
