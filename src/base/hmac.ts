// HMAC-SHA256 (RFC 2104) from one-shot hashes. `createHmac` leaves a native object behind that only a full garbage
// collection frees, and so costs a fan-out 8 % more of Node's time.
import { createHmac, hash } from "node:crypto";
import { KIB } from "./limits.js";

const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;
/** A longer message is not worth copying. */
const inner = Buffer.alloc(32 * KIB);

export class HmacKey {
  readonly #key: Uint8Array;
  readonly #innerPad = Buffer.alloc(BLOCK_BYTES, 0x36);
  /** The outer pad, and room for the inner digest. */
  readonly #outer = Buffer.alloc(BLOCK_BYTES + DIGEST_BYTES, 0x5c);

  constructor(key: Buffer) {
    // A copy, since a small Buffer keeps its whole pool in memory.
    this.#key = Uint8Array.from(key);
    const block = key.length > BLOCK_BYTES ? hash("sha256", key, "buffer") : key;
    for (const [at, byte] of block.entries()) [this.#innerPad[at], this.#outer[at]] = [byte ^ 0x36, byte ^ 0x5c];
  }

  /** Of `lead` in UTF-8, followed by `body`. */
  sign(lead: string, body: Buffer, encoding: "hex" | "base64"): string {
    if (BLOCK_BYTES + 3 * lead.length + body.length > inner.length)
      return createHmac("sha256", this.#key).update(lead).update(body).digest(encoding);
    inner.set(this.#innerPad);
    const bodyAt = BLOCK_BYTES + inner.write(lead, BLOCK_BYTES);
    inner.set(body, bodyAt);
    this.#outer.write(hash("sha256", inner.subarray(0, bodyAt + body.length), "binary"), BLOCK_BYTES, "binary");
    return hash("sha256", this.#outer, encoding);
  }
}
