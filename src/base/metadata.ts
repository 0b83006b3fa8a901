import { invalidField } from "./errors.js";
import { LIMITS } from "./limits.js";

/** Metadata must read back the same on every protocol. Its numbers are doubles, so a large one may have lost digits. */
function check(part: unknown, depth: number): void {
  if (typeof part === "string" && !part.isWellFormed()) {
    throw invalidField("metadata", "holds half of a surrogate pair, which is not valid text");
  }
  if (typeof part === "number" && !(Math.abs(part) <= Number.MAX_SAFE_INTEGER)) {
    throw invalidField("metadata", "holds a number that cannot be kept exactly: send it as a string");
  }
  if (typeof part !== "object" || part === null) return;
  if (depth > LIMITS.metadataDepth) {
    throw invalidField("metadata", `is nested more than ${LIMITS.metadataDepth} levels deep`);
  }
  for (const member of Object.entries(part).flat()) check(member, depth + 1);
}

/** Checks metadata, and returns it as it is stored. */
export function metadataText(metadata: object | undefined): string | undefined {
  const text = metadata && JSON.stringify(metadata);
  if (text && Buffer.byteLength(text) > LIMITS.metadataBytes) {
    throw invalidField("metadata", `must be at most ${LIMITS.metadataBytes} bytes as JSON`);
  }
  check(metadata, 1);
  return text;
}
