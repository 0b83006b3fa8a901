// Checks a REST body, and cuts its payloads out, so that only the rest is ever parsed.
import type { DescMessage } from "@bufbuild/protobuf";
import { describeError, invalidRequest, tooManyItems } from "../../base/errors.js";
import { type Picker, type ScanOptions, type Span, scanningJson } from "../../base/json-scan.js";
import { LIMITS } from "../../base/limits.js";
import type { Steps } from "../../base/steps.js";
import { restShapeOf } from "./rest-fields.js";

/** The levels of a batch around a payload. */
const WRAPPER_DEPTH = 3;
/** A scan cannot tell items from fields, of which a full batch has up to this many. */
const MOST_FIELDS = 20_000;

export interface Payload {
  text: string;
  /** How deep it is nested. */
  levels: number;
}

export interface Outline {
  /** The body, with `[n]` in place of the n-th payload that is an object or a list. */
  text: string;
  payloads: Payload[];
}

type Places = Pick<Picker, "depth" | "names">;

/** The list that is all there is to a batch. */
export function batchFieldOf({ fields }: DescMessage) {
  const [only] = fields;
  return fields.length === 1 && only?.fieldKind === "list" && only.listKind === "message" ? only : undefined;
}

const placesBySchema = new Map<DescMessage, Places>();

function payloadPlacesOf(schema: DescMessage): Places {
  const known = placesBySchema.get(schema);
  if (known) return known;
  const batched = batchFieldOf(schema)?.message;
  const inline = [...restShapeOf(batched ?? schema).byName].filter(
    ([, field]) => field.isInlineJson || field.acceptsInlineJson,
  );
  const places = { depth: batched ? WRAPPER_DEPTH : 1, names: inline.map(([name]) => name) };
  placesBySchema.set(schema, places);
  return places;
}

/** Refuses a body that is not JSON, or has too many items to be parsed. Returns their number. */
export function* checkingBody(
  body: string,
  options: Required<Pick<ScanOptions, "maxItems">> & ScanOptions,
): Steps<number> {
  let items: number;
  try {
    items = yield* scanningJson(body, options);
  } catch (error) {
    throw invalidRequest(`the body ${describeError(error)}`);
  }
  if (items > options.maxItems) throw tooManyItems();
  return items;
}

export function* outlining(schema: DescMessage, body: string): Steps<Outline> {
  const payloads: Payload[] = [];
  let text = "";
  let copiedUpTo = 0;
  function onPicked(_name: string, { start, end }: Span, levels: number): void {
    if (levels === 0) return;
    text += `${body.slice(copiedUpTo, start)}[${payloads.length}]`;
    payloads.push({ text: body.slice(start, end), levels });
    copiedUpTo = end;
  }
  const { depth, names } = payloadPlacesOf(schema);
  yield* checkingBody(body, {
    maxDepth: LIMITS.jsonDepth + WRAPPER_DEPTH,
    maxItems: depth === WRAPPER_DEPTH ? LIMITS.requestItems + MOST_FIELDS : LIMITS.messageItems,
    picker: { depth, names, onPicked },
  });
  return { text: text + body.slice(copiedUpTo), payloads };
}
