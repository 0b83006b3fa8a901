import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { VerificationError, verify } from "../../sdks/node/src/verify.js";

const vectors = JSON.parse(readFileSync("sdks/signature-vectors.json", "utf8"));
const bodyOf = (vector) => Buffer.from(vector.body_base64, "base64");
const accepts = (...args) =>
  verify(...args).then(
    () => true,
    (error) => (error instanceof VerificationError ? false : Promise.reject(error)),
  );
const both = vectors.find(({ name }) => name === "both headers");
const { headers, secret, now } = both;

test.each(vectors)("$name", async (vector) => {
  const options = { now: vector.now, toleranceSeconds: vector.tolerance_seconds };
  expect(await accepts(bodyOf(vector), vector.headers, vector.secret, options)).toBe(vector.valid);
});

test("takes text or an ArrayBuffer, headers of either kind and any case, and several secrets", async () => {
  const shouted = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toUpperCase(), value]));
  expect(await accepts(bodyOf(both).toString(), new Headers(headers), secret, { now })).toBe(true);
  expect(await accepts(Uint8Array.from(bodyOf(both)).buffer, shouted, ["another", secret], { now })).toBe(true);
});

test("reads only the header that it is told to", async () => {
  const options = { now, header: "X-Signature" };
  expect(await accepts(bodyOf(both), { "x-signature": headers["hookwright-signature"] }, secret, options)).toBe(true);
  expect(await accepts(bodyOf(both), headers, secret, options)).toBe(false);
});

test("names the usual mistakes", async () => {
  await expect(verify({ parsed: true }, headers, secret)).rejects.toThrow("not parsed JSON");
  await expect(verify("", headers, undefined)).rejects.toThrow("the secret is empty");
  await expect(verify(bodyOf(both), headers, secret, { now: now + 1000 })).rejects.toThrow("within 300 seconds");
});
