import { randomUUID } from "node:crypto";
import type { DescMessage } from "@bufbuild/protobuf";

export type Fields = Record<string, unknown>;

/** A copy of a request in which each event has an idempotency key, and those keys. None if it takes no key. */
export function withKeys(schema: DescMessage, request: Fields): { request: Fields; keys: string[] } {
  if (schema.field.idempotencyKey) {
    const key = (request.idempotencyKey as string | undefined) || randomUUID();
    return { request: { ...request, idempotencyKey: key }, keys: [key] };
  }
  const list = schema.fields.find((field) => field.fieldKind === "list" && field.message?.field.idempotencyKey);
  const itemSchema = list?.message;
  if (!itemSchema) return { request, keys: [] };
  const items = ((request[list.localName] ?? []) as Fields[]).map((item) => withKeys(itemSchema, item));
  return {
    request: { ...request, [list.localName]: items.map((item) => item.request) },
    keys: items.flatMap((item) => item.keys),
  };
}
