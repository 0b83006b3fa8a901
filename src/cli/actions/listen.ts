import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Endpoint } from "../../../gen/hookwright/v1/endpoint_pb.js";
import {
  type CreateListenerRequest,
  ListenerService,
  type ListenResponse,
} from "../../../gen/hookwright/v1/listener_pb.js";
import { describeError } from "../../base/errors.js";
import type { Connection } from "../client/connection.js";
import { httpUrlOf } from "../client/credentials.js";
import { failureOf, isRefusal } from "../client/failure.js";
import { lastingStream } from "../client/lasting-stream.js";
import type { Invocation } from "../commands/command.js";
import { CliError, EXIT } from "../exit.js";
import { interruption, note, oneLine, print, printJson } from "../terminal/output.js";
import { forward, type LocalAnswer } from "./forward.js";

const { createListener, listen, answerListener, deleteListener } = ListenerService.method;
const CALL_MS = 6000;

function showRequest({ method, headers }: ListenResponse, answer: LocalAnswer, ms: number, asJson?: boolean): void {
  const header = (wanted: string) => headers.find(({ name }) => name.toLowerCase() === wanted)?.value ?? null;
  const [at, id, type] = [new Date().toISOString(), header("webhook-id"), header("hookwright-event-type")];
  const { status = null, error = null } = answer;
  if (asJson) printJson(JSON.stringify({ at, method, id, type, status, error, duration_ms: ms }));
  else print(oneLine([at, method, id, type ?? "-", status ?? error, `${ms} ms`].join("  ")));
  if (status === 410) note("A 410 disables an endpoint, and so this listener. `endpoints resume` turns it on again.");
}

/** An answer that never arrives costs only a repeat of the request. */
async function report(api: Connection, answer: LocalAnswer & { id: string; ticket: string }, stop: AbortSignal) {
  for (let triesLeft = 4; !stop.aborted; triesLeft--) {
    try {
      return void (await api.call(answerListener, answer, CALL_MS));
    } catch (error) {
      if (isRefusal(error) || triesLeft === 0) {
        return note(`An answer could not be reported, so its request will come again: ${describeError(error)}`);
      }
      await sleep(1000, undefined, { signal: stop }).catch(() => {});
    }
  }
}

async function remove(api: Connection, id: string): Promise<void> {
  await api.call(deleteListener, { id }, CALL_MS).catch((error) => {
    const failure = failureOf(error);
    if (!failure) throw error;
    if (failure.exitCode === EXIT.notFound) return;
    throw new CliError(`${id} was not deleted, and expires in 7 days: ${failure.message}`, failure.exitCode);
  });
  note(`Deleted ${id}.`);
}

export async function run({ api, request, options }: Invocation<{ forwardTo?: string; resume?: string }>) {
  const url = httpUrlOf(options.forwardTo ?? "", "--forward-to");
  const wanted = request as CreateListenerRequest;
  if ([wanted.hookId, wanted.eventTypes.length, options.resume].filter(Boolean).length !== 1) {
    throw new CliError("give one of --hook-id, --event-types and --resume");
  }
  const stop = interruption();
  setMaxListeners(0, stop);
  wanted.description ||= "hookwright listen";
  const { id, secret } = options.resume
    ? { id: options.resume, secret: undefined }
    : ((await api.call(createListener, wanted, CALL_MS)).endpoint as Endpoint);
  if (options.json) printJson(JSON.stringify({ listener: id, secret: secret ?? null }));
  else print(`Listener: ${id}\nSigning secret: ${secret ?? "as before"}`);

  // After a reconnection the server repeats the requests that have no answer yet.
  const underWay = new Set<string>();
  async function serve(message: ListenResponse): Promise<void> {
    const { ticket } = message;
    underWay.add(ticket);
    const began = performance.now();
    const answer = await forward(url, message, stop);
    if (stop.aborted) return;
    showRequest(message, answer, Math.round(performance.now() - began), options.json);
    await report(api, { id, ticket, ...answer }, stop);
    underWay.delete(ticket);
  }

  const messages = lastingStream((signal) => api.stream(listen, { id }, signal), {
    heartbeatMs: 5000,
    stop,
    isPatient: true,
    onLive: (isFirst) => note(isFirst ? `Ready: forwarding to ${url}. Ctrl-C stops.` : "Reconnected."),
  });
  for await (const message of messages) if (message.ticket && !underWay.has(message.ticket)) void serve(message);
  await remove(api, id);
}
