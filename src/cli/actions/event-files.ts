// Reads what `events publish` is given.
import { isUtf8 } from "node:buffer";
import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { type PublishEventRequest, PublishEventRequestSchema } from "../../../gen/hookwright/v1/event_pb.js";
import { decodeText } from "../../base/decode-text.js";
import { ApiError, describeError, orRefusal } from "../../base/errors.js";
import { parseJson } from "../../base/json-text.js";
import { LIMITS } from "../../base/limits.js";
import { readRequest } from "../../model/wire/read-request.js";
import { CliError } from "../exit.js";
import { oneLine } from "../terminal/output.js";

export interface EventLine {
  line: number;
  event: PublishEventRequest;
}

const MAX_PROBLEMS_SHOWN = 20;
const LINE_END = /\r{0,2}\n|\r/g;
const BLANK_LINE = /\n[ \t]*(?=\n)/g;

const nameOf = (path: string): string => (path === "-" ? "standard input" : path);

export const readBytes = (path: string): Promise<Buffer> =>
  (path === "-" ? buffer(process.stdin) : readFile(path)).catch((error) => {
    throw new CliError(`cannot read ${nameOf(path)}: ${describeError(error)}`);
  });

/** Names the first line that is not UTF-8, for the message of a file that cannot be decoded. */
function subjectOf(path: string, bytes: Buffer): string {
  const mayBeUtf16 = (bytes[0] ?? 0) >= 0xfe;
  if (mayBeUtf16 || isUtf8(bytes)) return nameOf(path);
  const lines = bytes.toString("latin1").split(LINE_END);
  return `line ${lines.findIndex((line) => !isUtf8(Buffer.from(line, "latin1"))) + 1} of ${nameOf(path)}`;
}

/** With every kind of line end as LF. JSON allows them only between its tokens, so no value changes. */
async function readText(path: string): Promise<string> {
  const bytes = await readBytes(path);
  const text = decodeText(bytes, subjectOf(path, bytes)).replace(LINE_END, "\n");
  if (!text.trim()) throw new CliError(`${nameOf(path)} is empty`);
  return text;
}

function problemOf(text: string): string | undefined {
  try {
    parseJson(text, LIMITS.jsonDepth);
    return undefined;
  } catch (error) {
    return oneLine(describeError(error));
  }
}

export async function readPayload(path: string): Promise<string> {
  const text = await readText(path);
  const payload = text.trim();
  const problem = problemOf(payload);
  if (!problem) return payload.replace(BLANK_LINE, "");
  const position = /at position (\d+)/.exec(problem)?.[1];
  const before = text.slice(0, text.indexOf(payload) + Number(position));
  const place = position ? `, at line ${before.split("\n").length}` : "";
  const hint = problemOf(payload.split("\n", 1)[0] ?? "") ? "" : ". If each line is an event, use --lines";
  throw new CliError(`${nameOf(path)} ${problem}${place}${hint}`);
}

function eventOf(body: string): PublishEventRequest | string {
  const event = orRefusal(() => readRequest(PublishEventRequestSchema, { body, query: "", pathFields: {} }));
  return event instanceof ApiError ? event.message.replace(/^the body /, "it ") : (event as PublishEventRequest);
}

/** Each line is the body of a `POST /v1/events`. It throws unless every line can be read. */
export async function readEventLines(path: string): Promise<EventLine[]> {
  const text = await readText(path);
  const events: EventLine[] = [];
  const problems: string[] = [];
  for (const [index, line] of text.split("\n").entries()) {
    // Trimming also drops the byte-order marks inside files that were joined.
    const event = line.trim() && eventOf(line.trim());
    if (typeof event !== "string") events.push({ line: index + 1, event });
    else if (event) problems.push(`line ${index + 1}: ${oneLine(event)}`);
  }
  if (problems.length === 0) return events;
  const shown = problems.slice(0, MAX_PROBLEMS_SHOWN);
  if (problems.length > shown.length) shown.push(`and ${problems.length - shown.length} more`);
  if (events.length === 0) shown.push('Each line must be one event, such as {"type":"order.paid","payload":{}}.');
  throw new CliError([`nothing was published, since ${nameOf(path)} has bad lines:`, ...shown].join("\n"));
}
