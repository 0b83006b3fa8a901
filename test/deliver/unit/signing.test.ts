import fc from "fast-check";
import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { createCipher, DecryptionError } from "../../../src/base/secret-box.js";
import { newSigningSecrets, rotate, secretsInForce, sign } from "../../../src/model/signing.js";
import { passesTimestamped } from "../verifiers.js";
import { forAll } from "./property.js";

const box = createCipher("a key that is only for this test");
const rotated = (...graces) =>
  graces.reduce(
    (signing, gracePeriodSeconds, index) => rotate(signing, { secret: `s${index + 1}`, gracePeriodSeconds }, box),
    newSigningSecrets(box, "s0"),
  );

test("it gives the signature of the Standard Webhooks test vector", () => {
  const message = {
    id: "msg_p5jXN8AQM9LWM0D4loKWxJek",
    timestamp: 1614265330,
    body: Buffer.from('{"test": 2432232314}'),
  };
  expect(sign(["whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"], message).standard).toBe(
    "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=",
  );
});

test("it agrees with the library for any key and text", () => {
  forAll(fc.uint8Array({ minLength: 1, maxLength: 80, size: "max" }), fc.string({ unit: "grapheme" }), (key, text) => {
    const secret = `whsec_${Buffer.from(key).toString("base64")}`;
    const { standard } = sign([secret], { id: "evt_1", timestamp: 1000, body: Buffer.from(text) });
    expect(standard).toBe(new Webhook(secret).sign("evt_1", new Date(1_000_000), text));
  });
});

test("the last v1 is that of the last secret, over any bytes", () => {
  forAll(
    fc.array(fc.string({ unit: "grapheme", minLength: 1 }), { minLength: 1 }),
    fc.uint8Array(),
    (secrets, bytes) => {
      const body = Buffer.from(bytes);
      const { timestamped } = sign(secrets, { id: "evt_1", timestamp: Math.floor(Date.now() / 1000), body });
      expect(passesTimestamped({ body, headers: { "hookwright-signature": timestamped } }, secrets.at(-1))).toBe(true);
    },
  );
});

test.for([
  [[undefined], 3500, ["s1", "s0"]],
  [[undefined], 3600, ["s1"]],
  [[0], 0, ["s1"]],
  [[100, 1000], 50, ["s2", "s1", "s0"]],
  [[100, 1000], 500, ["s2", "s1"]],
  [[1000, 100], 500, ["s2"]],
])("after rotations with the graces %j and %i s, %j sign", ([graces, seconds, secrets]) => {
  expect(secretsInForce(rotated(...graces), box, Date.now() + seconds * 1000)).toEqual(secrets);
});

test("the secrets in grace are bounded, and a grace of 0 always works", () => {
  const full = Array(9).fill(100);
  expect(() => rotated(...full, 100)).toThrow("grace_period_seconds 0");
  expect(secretsInForce(rotated(...full, 0), box, Date.now())).toEqual(["s10"]);
});

test("a damaged secret stops signing until it is replaced, and not through its grace", () => {
  const damaged = { ...rotated(100), secret: Buffer.alloc(64) };
  expect(() => secretsInForce(damaged, box, Date.now())).toThrow(DecryptionError);
  expect(secretsInForce(rotate(damaged, { secret: "new" }, box), box, Date.now())).toEqual(["new", "s0"]);
});

test("only a generated secret shows a prefix", () => {
  expect(newSigningSecrets(box).prefix).toMatch(/^whsec_.{6}$/);
  expect(newSigningSecrets(box, "short").prefix).toBe("");
});
