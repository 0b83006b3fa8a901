import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";
import { describeError } from "../base/errors.js";
import type { AttemptResult } from "../model/delivery.js";
import { type GuardRules, refusalOf } from "./address-guard.js";
import { openTunnel } from "./proxy.js";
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

/** A client certificate and the authorities to trust. Connections are shared only under one `id`. */
export interface TlsIdentity {
  id: number;
  context: tls.SecureContext;
}

/**
 * Opens a socket to an origin. The signal destroys it, during the connect or at any later time. The name is looked up
 * in the turn of `tenant`.
 */
export type Dial = (
  origin: URL,
  identity: TlsIdentity | undefined,
  signal: AbortSignal,
  tenant?: string,
) => Promise<net.Socket>;

function step<T>(result: AttemptResult, work: Promise<T>): Promise<T> {
  return work.catch((error) => {
    throw error instanceof DialError ? error : new DialError(result, describeError(error));
  });
}

const isTls = (url: URL): boolean => url.protocol === "https:";
const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$/g, "");
const portOf = (url: URL): number => Number(url.port) || (isTls(url) ? 443 : 80);
/** An error that nobody listens for would end the process. */
const ignore = (): void => {};

async function connectTcp(url: URL, addresses: string[], signal: AbortSignal): Promise<net.Socket> {
  signal.throwIfAborted();
  const candidates = addresses.map((address) => ({ address, family: net.isIP(address) }));
  const socket = net.connect({
    host: hostOf(url),
    port: portOf(url),
    lookup: (_host, _options, found) => process.nextTick(found, null, candidates),
    autoSelectFamily: true,
    autoSelectFamilyAttemptTimeout: 1500,
    noDelay: true,
  });
  signal.addEventListener("abort", () => socket.destroy(), { once: true });
  await once(socket.on("error", ignore), "connect", { signal });
  return socket;
}

async function secure(
  socket: net.Socket,
  url: URL,
  identity: TlsIdentity | undefined,
  signal: AbortSignal,
): Promise<net.Socket> {
  if (!isTls(url)) return socket;
  const host = hostOf(url);
  const servername = net.isIP(host) ? undefined : host;
  const secured = tls.connect({
    socket,
    host,
    servername,
    secureContext: identity?.context,
    ALPNProtocols: ["http/1.1"],
  });
  // Node leaves the socket open after an alert, such as for a missing client certificate, and its end would hide that.
  secured.on("error", (error) => secured.readableLength === 0 && secured.destroy(error));
  await once(secured, "secureConnect", { signal });
  return secured;
}

/** Every outgoing connection is made here, and only to addresses that the guard has seen. */
export function createDialer(resolve: Resolve, rules: GuardRules & { proxyUrl?: URL }): Dial {
  /** The proxy is given the address and not the name, so that it cannot resolve it to another. */
  async function tunnel(proxy: URL, address: string, port: number, signal: AbortSignal): Promise<net.Socket> {
    const socket = await secure(
      await connectTcp(proxy, await resolve(hostOf(proxy)), signal),
      proxy,
      undefined,
      signal,
    );
    return openTunnel(socket, proxy, `${net.isIPv6(address) ? `[${address}]` : address}:${port}`, signal);
  }

  return async (origin, identity, signal, tenant) => {
    const addresses = await step("dns_error", resolve(hostOf(origin), tenant));
    const refusals = addresses.map((address) => refusalOf(address, isTls(origin), rules));
    const allowed = addresses.filter((_, index) => !refusals[index]);
    if (!allowed[0]) throw new DialError("blocked", refusals.join("; "));
    const connecting = rules.proxyUrl
      ? tunnel(rules.proxyUrl, allowed[0], portOf(origin), signal)
      : connectTcp(origin, allowed, signal);
    return step("tls_error", secure(await step("connect_error", connecting), origin, identity, signal));
  };
}
