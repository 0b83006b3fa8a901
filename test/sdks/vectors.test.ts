import { isUtf8 } from "node:buffer";
import { Webhook } from "standardwebhooks";
import { afterEach, expect, test, vi } from "vitest";
import vectors from "../../sdks/signature-vectors.json" with { type: "json" };

const bodyOf = (vector) => Buffer.from(vector.body_base64, "base64");

// The library knows only its own headers, HMAC, text bodies and a tolerance of five minutes.
const applicable = vectors.filter(
  (vector) =>
    vector.name.startsWith("standard:") &&
    /^whsec_[\w+/]+=$/.test(vector.secret) &&
    vector.tolerance_seconds === 300 &&
    isUtf8(bodyOf(vector)),
);

afterEach(() => vi.useRealTimers());

test.for(applicable)("standardwebhooks agrees on $name", (vector) => {
  vi.setSystemTime(vector.now * 1000);
  const verify = () => new Webhook(vector.secret).verify(bodyOf(vector), vector.headers);
  if (vector.valid) expect(verify).not.toThrow();
  else expect(verify).toThrow();
});
