import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import type { Api } from "./api.js";
import { createInstallation, type Installation, type TestNode } from "./installation.js";
import { type Answer, startReceiver } from "./receiver.js";

/** One node for all the tests of a file. The object is filled in before the first runs. */
export function useNode(env = {}): TestNode & { installation: Installation } {
  const node = {};
  beforeAll(async () => {
    node.installation = createInstallation();
    Object.assign(node, await node.installation.startNode(env));
  });
  afterAll(() => node.installation.close());
  return node;
}

/** An installation that ends with the running test. */
export function ownInstallation(stores?: Parameters<typeof createInstallation>[0]) {
  const installation = createInstallation(stores);
  onTestFinished(() => installation.close());
  return installation;
}

/** A receiver that ends with the running test. */
export async function ownReceiver(answer?: Answer, host?: string) {
  const receiver = await startReceiver(answer, host);
  onTestFinished(() => receiver.close());
  return receiver;
}

/** Waits until a resource has these fields, and returns it. */
export async function awaitFields(api: Api, path: string, fields: object, timeout = 20_000) {
  let resource: unknown;
  const read = async () => {
    resource = await api.get(path);
    return resource;
  };
  await expect.poll(read, { timeout }).toMatchObject(fields);
  return resource;
}

export const awaitEvent = (api: Api, id: string, status: string) => awaitFields(api, `/v1/events/${id}`, { status });

/** For an endpoint that fails on purpose: quick retries, and no circuit breaker. */
export const QUICK_RETRIES = {
  retry_policy: { backoff: "constant", base_ms: 20, max_attempts: 100 },
  circuit: { failure_threshold: 0 },
};
