import { isFieldSet, toBinary } from "@bufbuild/protobuf";
import {
  EventService,
  type PublishEventRequest,
  PublishEventRequestSchema,
  type PublishResult,
  PublishResultSchema,
} from "../../../gen/hookwright/v1/event_pb.js";
import { MIB } from "../../base/limits.js";
import { writeMessage } from "../../model/wire/write-reply.js";
import type { Connection } from "../client/connection.js";
import { failureOf, isRefusal } from "../client/failure.js";
import { CliError, EXIT } from "../exit.js";
import { interruption, note, oneLine, print, printJson } from "../terminal/output.js";
import { startProgress } from "../terminal/progress.js";
import type { EventLine } from "./event-files.js";

const BATCH_EVENTS = 200;
const BATCH_BYTES = 4 * MIB;
/** A line that names any of these has chosen its target. */
const TARGETS = ["destination", "destinations", "endpoint_id"];

/** Keys count events and not lines, so blank lines do not change them. */
function fillIn(event: PublishEventRequest, defaults: PublishEventRequest, index: number): void {
  event.idempotencyKey ||= `${defaults.idempotencyKey}:${index}`;
  const { fields } = PublishEventRequestSchema;
  const hasTarget = fields.some((field) => TARGETS.includes(field.name) && isFieldSet(event, field));
  for (const field of fields) {
    if (isFieldSet(event, field) || !isFieldSet(defaults, field) || (hasTarget && TARGETS.includes(field.name)))
      continue;
    Reflect.set(event, field.localName, Reflect.get(defaults, field.localName));
  }
}

function* batchesOf(lines: EventLine[]): Generator<EventLine[]> {
  let batch: EventLine[] = [];
  let bytes = 0;
  for (const line of lines) {
    const size = toBinary(PublishEventRequestSchema, line.event).length;
    if (batch.length === BATCH_EVENTS || (batch.length > 0 && bytes + size > BATCH_BYTES)) {
      yield batch;
      [batch, bytes] = [[], 0];
    }
    batch.push(line);
    bytes += size;
  }
  yield batch;
}

function report(line: number | undefined, result: PublishResult, asJson: boolean | undefined): void {
  if (asJson) printJson(`{"line":${line},${writeMessage(PublishResultSchema, result).slice(1)}`);
  else print(`line ${line}: ${result.event?.id ?? `refused: ${oneLine(result.error?.message ?? "")}`}`);
}

/** Publishes in the file's order, and says what became of every line, however it ends. */
export async function publishLines(
  api: Connection,
  lines: EventLine[],
  defaults: PublishEventRequest,
  asJson: boolean | undefined,
): Promise<void> {
  for (const [index, { event }] of lines.entries()) fillIn(event, defaults, index);
  const stop = interruption();
  const progress = startProgress("events");
  let published = 0;
  let answered = 0;
  const tally = (): string => `published ${published} of ${lines.length} events`;
  function stopped(why: string, fate: string, exitCode: number): CliError {
    const advice = `To finish with no duplicate, repeat the command with --idempotency-key ${defaults.idempotencyKey}`;
    return new CliError(`${why}\nIt ${tally()}. ${fate}.\n${advice}`, published > 0 ? EXIT.partly : exitCode);
  }

  for (const batch of batchesOf(lines)) {
    const [first, last] = [batch[0]?.line, batch.at(-1)?.line];
    const unsent = `Nothing from line ${first} on was published`;
    if (stop.aborted) throw stopped("interrupted", unsent, EXIT.failed);
    progress.show(answered, lines.length);
    const { results, accepted } = await api
      .call(EventService.method.publishEventBatch, { events: batch.map(({ event }) => event) })
      .catch((error) => {
        const failure = failureOf(error);
        const fate = isRefusal(error) ? unsent : `Lines ${first} to ${last} may have been published, and no later one`;
        throw failure ? stopped(failure.message, fate, failure.exitCode) : error;
      })
      .finally(progress.clear);
    for (const [index, result] of results.entries()) report(batch[index]?.line, result, asJson);
    published += accepted;
    answered += batch.length;
  }
  if (published === lines.length) return note(`Published ${published} of ${lines.length} events.`);
  throw new CliError(`${tally()}; the rest were refused`, published > 0 ? EXIT.partly : EXIT.badInput);
}
