import { isDeepStrictEqual } from "node:util";
import { ConnectError } from "@connectrpc/connect";
import { codeToString } from "@connectrpc/connect/protocol-connect";
import { expect, vi } from "vitest";
import { DeliveryService } from "../../../gen/hookwright/v1/delivery_pb.js";
import { rpcClient } from "../../support/rpc-clients.js";

/** All the text within a value, bytes included. */
export function textOf(value): string {
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  if (typeof value !== "object" || value === null) return String(value);
  return Object.entries(value)
    .map(([key, part]) => `${key} ${textOf(part)}`)
    .join("\n");
}

export const isStream = ({ method }) => method.methodKind !== "unary";

/** Resolves at the first answer. A stream goes on adding to `text` until `signal` ends it. */
export function send(step, { url, key, headers }, signal?: AbortSignal) {
  const { method, request } = step;
  const outcome = { ...step, code: "ok", text: "" };
  const reply = rpcClient(method.parent, { url, key }, "gRPC-Web")[method.localName](request, { headers, signal });
  return new Promise((resolve) => {
    async function read() {
      for await (const message of isStream(step) ? reply : [reply]) {
        outcome.text += textOf(message);
        resolve(outcome);
      }
    }
    read()
      .catch((reason) => {
        if (signal?.aborted) return;
        const { code, rawMessage, details, metadata } = ConnectError.from(reason);
        outcome.code = codeToString(code);
        outcome.text += textOf([rawMessage, details, [...metadata]]);
      })
      .then(() => resolve(outcome));
  });
}

function changesBetween(before, after) {
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((key) => {
    const [old, now] = [before.get(key), after.get(key)];
    const fields = Object.keys({ ...old, ...now }).filter((name) => !isDeepStrictEqual(old?.[name], now?.[name]));
    return fields.length > 0 ? [{ key, doc: now ?? old, fields, isNew: !old }] : [];
  });
}

/** Makes traffic, and waits until the project's own stream has shown all of it. */
async function stirUnderWatch(world, signal) {
  const witness = await send({ method: DeliveryService.method.watchDeliveries, request: {} }, world.api, signal);
  const events = await world.stir();
  await world.settle();
  await vi.waitFor(() => expect(events.filter((id) => !witness.text.includes(id))).toEqual([]), 20_000);
}

/** Takes every step as `caller`. Returns the answers, the world's records, and what the caller did to those. */
export async function walk(world, caller, steps) {
  await world.settle();
  const ending = new AbortController();
  const atStart = await world.snapshot();
  const outcomes = await Promise.all(steps.filter(isStream).map((step) => send(step, caller, ending.signal)));
  const changes = changesBetween(atStart, await world.snapshot());
  await stirUnderWatch(world, ending.signal).finally(() => ending.abort());

  const before = await world.snapshot();
  for (const step of steps) if (!isStream(step)) outcomes.push(await send(step, caller));
  await world.awaitJobs();
  changes.push(...changesBetween(before, await world.snapshot()));
  return { outcomes, changes, records: [...before.values()] };
}
