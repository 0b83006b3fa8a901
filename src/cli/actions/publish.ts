import { randomUUID } from "node:crypto";
import {
  type Event,
  EventSchema,
  EventService,
  type PublishEventRequest,
} from "../../../gen/hookwright/v1/event_pb.js";
import { failureOf, isRefusal } from "../client/failure.js";
import type { Invocation } from "../commands/command.js";
import { CliError } from "../exit.js";
import { show } from "../terminal/views.js";
import { readBytes, readEventLines, readPayload } from "./event-files.js";
import { publishLines } from "./publish-lines.js";

interface Sources {
  file?: string;
  lines?: string;
  raw?: boolean;
}

export async function run({ api, request, options }: Invocation<Sources>): Promise<void> {
  const event = request as PublishEventRequest;
  const { file, lines, raw, json } = options;
  const sources = [event.payloadJson, file, lines].filter((source) => source !== undefined).length;
  if (sources > 1 || (sources === 0 && process.stdin.isTTY)) {
    throw new CliError("give one of --payload, --file and --lines, or pipe a payload in");
  }
  if (raw && sources === 1 && file === undefined) throw new CliError("--raw is for --file and standard input");
  // With a key, a run whose outcome is unknown can be repeated.
  event.idempotencyKey ||= randomUUID();
  if (lines !== undefined) return publishLines(api, await readEventLines(lines), event, json);

  if (raw) event.payloadBytes = await readBytes(file ?? "-");
  else event.payloadJson ??= await readPayload(file ?? "-");
  const reply = await api.call(EventService.method.publishEvent, event).catch((error) => {
    const failure = failureOf(error);
    if (!failure || isRefusal(error)) throw error;
    const advice = `To repeat it with no duplicate, add --idempotency-key ${event.idempotencyKey}`;
    throw new CliError(`${failure.message}\n${advice}`, failure.exitCode);
  });
  show(EventSchema, reply.event as Event, json);
}
