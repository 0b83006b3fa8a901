import { createHmac, timingSafeEqual } from "node:crypto";
import type { Provider, Seen } from "./providers.js";

const TOLERANCE_SECONDS = 300;

export function equalInConstantTime(given: string, expected: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}

/** Why a request's signature is bad, or nothing if it is good. */
export function signatureFault(
  provider: Provider,
  seen: Seen,
  body: Buffer,
  secret: string,
  now: number,
): string | undefined {
  const { header, candidates, encoding, algorithm = "sha256", lead = "", time } = provider.signed(seen);
  const value = seen.header(header);
  if (value === undefined) return `the header ${header} is missing`;
  if (time === null || (time !== undefined && !/^\d{1,12}$/.test(time)))
    return "the signature's time is missing, or is not Unix seconds";

  const expected = createHmac(algorithm, provider.key?.(secret) ?? secret)
    .update(lead, "latin1")
    .update(body)
    .digest(encoding);
  const isExpected = (given: string): boolean =>
    equalInConstantTime(encoding === "hex" ? given.toLowerCase() : given, expected);
  if (!candidates(value).some(isExpected))
    return `the signature in ${header} does not match the body and the hook's secret`;
  if (time && Math.abs(now / 1000 - Number(time)) > TOLERANCE_SECONDS)
    return `the signature's time is more than ${TOLERANCE_SECONDS} s from this server's`;
  return undefined;
}
