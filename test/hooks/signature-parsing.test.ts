import fc from "fast-check";
import { Webhook } from "standardwebhooks";
import Stripe from "stripe";
import { describe, expect, test } from "vitest";
import { PROVIDERS } from "../../src/ingest/hooks/providers/providers.js";
import { signatureFault } from "../../src/ingest/hooks/providers/verify.js";
import { forAll } from "../deliver/unit/property.js";
import { damaged, unlessRefused } from "../support/fuzzing.js";
import { hmacOf } from "./harness.js";

const TIME = 1_800_000_000;
const SECRET = "a secret";
const settings = { header: "x-sig", prefix: "s=", timestampHeader: "x-time" };

const FORMS = [
  { provider: "stripe", name: "stripe-signature", lead: `${TIME}.`, start: `t=${TIME},`, prefix: "v1=", between: "," },
  { provider: "github", name: "x-hub-signature-256", prefix: "sha256=" },
  { provider: "shopify", name: "x-shopify-hmac-sha256", encoding: "base64" },
  { provider: "slack", name: "x-slack-signature", lead: `v0:${TIME}:`, prefix: "v0=" },
  {
    ...{ provider: "standard_webhooks", name: "webhook-signature", lead: `m.${TIME}.` },
    ...{ prefix: "v1,", between: " ", encoding: "base64" },
  },
  { provider: "hmac", name: "x-sig", lead: `${TIME}.`, prefix: "s=" },
];

const bodies = fc.uint8Array({ minLength: 1 }).map((bytes) => Buffer.from(bytes));
const pieces = fc.constantFrom("t=", "v1=", "v0=", "v1,", "v1a,", "sha256=", "s=", ",", " ", "=", `${TIME}`, "é", "");
const junk = fc.array(fc.oneof(pieces, fc.string({ unit: "binary" }))).map((parts) => parts.join(""));

describe.each(FORMS)("$provider", ({ provider, name, lead = "", start = "", prefix = "", between, encoding }) => {
  const macOf = (body) => hmacOf(SECRET, Buffer.concat([Buffer.from(lead), body]), encoding);
  function faultOf(value, body, { now = TIME, time = `${TIME}` } = {}) {
    const times = { "x-slack-request-timestamp": time, "webhook-timestamp": time, "x-time": time };
    const headers = { ...times, "webhook-id": "m", [name]: value };
    const seen = { header: (wanted) => headers[wanted?.toLowerCase()], json: {}, settings };
    return signatureFault(PROVIDERS[provider], seen, body, SECRET, now * 1000);
  }

  test("no made-up header passes or throws", () => {
    forAll(junk, junk, bodies, (value, time, body) => {
      expect(faultOf(value, body, { time })).toBeTypeOf("string");
      expect(faultOf(start + prefix + value, body)).toBeTypeOf("string");
    });
  });

  test("a signature passes for its body alone, and only whole", () => {
    forAll(bodies, fc.nat(), (body, at) => {
      const mac = macOf(body);
      const changed = Buffer.from(body);
      changed[at % body.length] ^= 1;
      expect(faultOf(start + prefix + mac, body)).toBeUndefined();
      expect(faultOf(start + prefix + mac, changed)).toMatch(/does not match/);
      expect(faultOf(start + prefix + mac.slice(0, at % mac.length), body)).toMatch(/does not match/);
    });
  });

  if (between)
    test("the right signature is found among others", () => {
      forAll(bodies, fc.array(junk), fc.nat(), (body, others, at) => {
        const parts = others.toSpliced(at % (others.length + 1), 0, prefix + macOf(body));
        expect(faultOf(start + parts.join(between), body)).toBeUndefined();
      });
    });

  if (lead)
    test("the time may be 300 s off, either way", () => {
      const body = Buffer.from("{}");
      const passesAt = (offset) => !faultOf(start + prefix + macOf(body), body, { now: TIME + offset });
      expect([-301, -300, 300, 301].map(passesAt)).toEqual([false, true, true, false]);
    });
});

describe("a damaged header passes if the provider's own library passes it", () => {
  const BODY = "{}";
  const time = Math.floor(Date.now() / 1000);
  const key = `whsec_${Buffer.from(SECRET).toString("base64")}`;
  const others = { "webhook-id": "m", "webhook-timestamp": `${time}` };
  const stripeMac = hmacOf(key, Buffer.from(`${time}.${BODY}`));
  const standardMac = hmacOf(SECRET, Buffer.from(`m.${time}.${BODY}`), "base64");

  test.each([
    {
      provider: "stripe",
      name: "stripe-signature",
      sound: `t=${time},v1=${"0".repeat(64)},v1=${stripeMac}`,
      verify: (value) => Stripe.webhooks.constructEvent(BODY, value, key),
      // Stripe's library ignores what follows a time's digits, or a second `=`, and a time's leading zeros.
      isPlain: (value) => /^t=[1-9]\d*,/.test(value) && !/=[^,]*=/.test(value),
    },
    {
      provider: "standard_webhooks",
      name: "webhook-signature",
      sound: `v1,${"A".repeat(43)}= v1,${standardMac}`,
      verify: (value) => new Webhook(key).verify(BODY, { ...others, "webhook-signature": value }),
      // This one ignores what follows a second comma.
      isPlain: (value) => !/,[^ ]*,/.test(value),
    },
  ])("$provider, and only with the whole signature in it", ({ provider, name, sound, verify, isPlain }) => {
    forAll(damaged(fc.constant(sound), "tv1=, 0a"), (value) => {
      const seen = { header: (wanted) => ({ ...others, [name]: value })[wanted.toLowerCase()], json: {}, settings };
      const passes = !signatureFault(PROVIDERS[provider], seen, Buffer.from(BODY), key, time * 1000);
      if (isPlain(value) && unlessRefused(() => verify(value))) expect(passes).toBe(true);
      if (passes) expect(value).toContain(provider === "stripe" ? stripeMac : standardMac);
    });
  });
});
