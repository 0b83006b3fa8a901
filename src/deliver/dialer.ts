import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";
import { describeError } from "../base/errors.js";
import type { AttemptResult } from "../store/delivery-doc.js";
import { type GuardRules, refusalOf } from "./address-guard.js";
import type { Resolve } from "./resolver.js";

/** A failure to connect, sorted by the step that failed. */
export class DialError extends Error {
  constructor(
    readonly result: AttemptResult,
    message: string,
  ) {
    super(message);
  }
}

/** Opens a socket to an origin. The signal destroys it, during the connect or at any later time. */
export type Dial = (origin: URL, signal: AbortSignal) => Promise<net.Socket>;

function step<T>(result: AttemptResult, work: Promise<T>): Promise<T> {
  return work.catch((error) => {
    throw new DialError(result, describeError(error));
  });
}

/** Every outgoing connection is made here, and only to addresses that the guard has seen. */
export function createDialer(resolve: Resolve, rules: GuardRules): Dial {
  return async (origin, signal) => {
    const isTls = origin.protocol === "https:";
    const host = origin.hostname.replace(/^\[|\]$/g, "");
    const addresses = await step("dns_error", resolve(host));
    const refusals = addresses.map((address) => refusalOf(address, isTls, rules));
    const allowed = addresses.filter((_, index) => !refusals[index]);
    if (allowed.length === 0) throw new DialError("blocked", refusals.join("; "));
    signal.throwIfAborted();

    const candidates = allowed.map((address) => ({ address, family: net.isIP(address) }));
    const socket = net.connect({
      host,
      port: Number(origin.port) || (isTls ? 443 : 80),
      lookup: (_host, _options, found) => process.nextTick(found, null, candidates),
      autoSelectFamily: true,
      autoSelectFamilyAttemptTimeout: 1500,
      noDelay: true,
    });
    signal.addEventListener("abort", () => socket.destroy(), { once: true });
    await step(
      "connect_error",
      once(
        socket.on("error", () => {}),
        "connect",
        { signal },
      ),
    );
    if (!isTls) return socket;

    const servername = net.isIP(host) ? undefined : host;
    const secure = tls.connect({ socket, host, servername, ALPNProtocols: ["http/1.1"] });
    await step(
      "tls_error",
      once(
        secure.on("error", () => {}),
        "secureConnect",
        { signal },
      ),
    );
    return secure;
  };
}
