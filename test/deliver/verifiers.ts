// Signature checks as receivers write them. They share no code with the signer.
import { createHmac } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { Webhook, WebhookVerificationError } from "standardwebhooks";

interface Signed {
  body: Buffer;
  headers: IncomingHttpHeaders;
}

/** With the format `raw`, the key is the secret's UTF-8 bytes. */
export function passesStandard({ body, headers }: Signed, secret: string, format?: "raw") {
  try {
    new Webhook(format ? Buffer.from(secret) : secret, { format }).verify(body, headers as Record<string, string>);
    return true;
  } catch (error) {
    if (error instanceof WebhookVerificationError) return false;
    throw error;
  }
}

/** Reads `t=,v1=` into a map, and so sees only the last `v1`. */
export function passesTimestamped({ body, headers }: Signed, secret: string, header = "hookwright-signature") {
  const { t, v1 } = Object.fromEntries(
    String(headers[header])
      .split(",")
      .map((part) => part.split("=")),
  );
  const isFresh = Math.abs(Date.now() / 1000 - Number(t)) < 300;
  return isFresh && v1 === createHmac("sha256", secret).update(`${t}.`).update(body).digest("hex");
}

export const passesBoth = (arrival: Signed, secret: string) =>
  passesStandard(arrival, secret) && passesTimestamped(arrival, secret);
