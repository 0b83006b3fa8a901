import { randomBytes, type ScryptOptions, scrypt, timingSafeEqual } from "node:crypto";
import { unavailable } from "../../base/errors.js";
import { MIB } from "../../base/limits.js";

/** 32 MiB, three times over: one of the settings that OWASP recommends. Each hash records its own. */
const COST = { N: 2 ** 15, r: 8, p: 3 };
const MAX_WAITING = 16;

export interface Passwords {
  hash(password: string): Promise<string>;
  /** Takes as long without a stored hash, so that the time does not tell whether a user exists. */
  verify(password: string, stored: string | undefined): Promise<boolean>;
}

export function createPasswords(): Passwords {
  // One at a time, which bounds the memory and leaves Node's thread pool to others.
  let line: Promise<unknown> = Promise.resolve();
  let waiting = 0;

  function derive(password: string, salt: string, cost: ScryptOptions): Promise<Buffer> {
    if (waiting >= MAX_WAITING) throw unavailable("too many passwords are being checked");
    waiting++;
    const derived = line.then(
      () =>
        new Promise<Buffer>((resolve, reject) => {
          scrypt(password.normalize("NFKC"), salt, 32, { ...cost, maxmem: 256 * MIB }, (error, key) =>
            error ? reject(error) : resolve(key),
          );
        }),
    );
    line = derived.catch(() => {}).then(() => waiting--);
    return derived;
  }

  return {
    async hash(password) {
      const salt = randomBytes(16).toString("hex");
      return ["scrypt", COST.N, COST.r, COST.p, salt, (await derive(password, salt, COST)).toString("hex")].join("$");
    },
    async verify(password, stored) {
      const [, N = COST.N, r = COST.r, p = COST.p, salt = "", expected] = stored?.split("$") ?? [];
      const derived = await derive(password, salt, { N: Number(N), r: Number(r), p: Number(p) });
      return expected !== undefined && timingSafeEqual(derived, Buffer.from(expected, "hex"));
    },
  };
}
