import { ConnectError, createClient } from "@connectrpc/connect";
import { codeToString } from "@connectrpc/connect/protocol-connect";
import { createConnectTransport, createGrpcTransport, createGrpcWebTransport } from "@connectrpc/connect-node";
import { expect } from "vitest";

const TRANSPORTS = {
  "Connect JSON": (options) => createConnectTransport({ httpVersion: "1.1", useBinaryFormat: false, ...options }),
  "Connect binary": (options) => createConnectTransport({ httpVersion: "2", ...options }),
  gRPC: (options) => createGrpcTransport(options),
  "gRPC-Web": (options) => createGrpcWebTransport({ httpVersion: "1.1", ...options }),
};

export const RPC_PROTOCOLS = Object.keys(TRANSPORTS);

/** A stock client of one service. It sends `key`, if there is one. */
export function rpcClient(service, { url, key }: { url: string; key?: string }, protocol = "gRPC", options = {}) {
  const authorize = (next) => (request) => {
    if (key) request.header.set("authorization", `Bearer ${key}`);
    return next(request);
  };
  return createClient(service, TRANSPORTS[protocol]({ baseUrl: url, interceptors: [authorize], ...options }));
}

/** How a call was refused. Fails the test if it succeeded. */
export async function refusalOf(call: Promise<unknown>) {
  const error = await call.then(
    () => expect.unreachable("the call succeeded"),
    (reason) => ConnectError.from(reason),
  );
  return { code: codeToString(error.code), message: error.rawMessage, error };
}
