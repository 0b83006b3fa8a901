// Messages as JSON Schema: the replies as write-reply.ts writes them, the requests as read-request.ts reads them.
import { type DescEnum, type DescField, type DescMessage, ScalarType } from "@bufbuild/protobuf";
import type { FieldRules } from "@bufbuild/protovalidate/gen/buf/validate/validate_pb.js";
import { type RestField, restShapeOf } from "../../src/model/wire/rest-fields.js";
import { wordOf } from "../../src/model/wire/wire-values.js";
import { commentOf } from "./image.js";
import { allows, constraintsOf, hasPresence, isRequired, needsText, rulesOf, type Schema } from "./rules.js";

export type Side = "request" | "reply";

const SCALARS: Partial<Record<ScalarType, Schema>> = {
  [ScalarType.STRING]: { type: "string" },
  [ScalarType.BYTES]: { type: "string", contentEncoding: "base64" },
  [ScalarType.BOOL]: { type: "boolean" },
  [ScalarType.DOUBLE]: { type: "number" },
  [ScalarType.UINT32]: { type: "integer", minimum: 0, maximum: 2 ** 32 - 1 },
  [ScalarType.UINT64]: { type: "integer", minimum: 0, maximum: Number.MAX_SAFE_INTEGER },
};

const WELL_KNOWN: Record<string, Schema> = {
  "google.protobuf.Timestamp": { type: "string", format: "date-time" },
  "google.protobuf.Struct": { type: "object", additionalProperties: true },
  "google.protobuf.ListValue": { type: "array", items: {} },
};

/** REST has no update mask: the fields that a PATCH sends are the mask. */
export const isMask = (field: DescField): boolean => field.message?.typeName === "google.protobuf.FieldMask";

export const restFieldsOf = (message: DescMessage): RestField[] =>
  restShapeOf(message).fields.filter(({ desc }) => !isMask(desc));

export const wordsOf = (schema: DescEnum) =>
  schema.values.filter(({ number }) => number !== 0).map((value) => ({ value, word: wordOf(schema, value.number) }));

function orNull(schema: Schema): Schema {
  if (schema.type && !schema.enum) return { ...schema, type: [schema.type, "null"] };
  return { anyOf: [...((schema.anyOf as Schema[]) ?? [schema]), { type: "null" }] };
}

/** Makes schemas, and collects the named ones that they refer to. */
export class Schemas {
  readonly named: Record<string, Schema> = {};

  private refer(name: string, make: () => Schema): Schema {
    if (!this.named[name]) {
      // Taken first, since a message may hold itself.
      this.named[name] = {};
      this.named[name] = make();
    }
    return { $ref: `#/components/schemas/${name}` };
  }

  message(message: DescMessage, side: Side): Schema {
    const isOfRpc = message.file.services.some(({ methods }) => methods.some(({ input }) => input === message));
    const name = side === "request" && !isOfRpc ? `${message.name}Input` : message.name;
    return WELL_KNOWN[message.typeName] ?? this.refer(name, () => this.object(message, side));
  }

  object(message: DescMessage, side: Side, fields = restFieldsOf(message)): Schema {
    const isAlways = ({ desc, isInlineJson }: RestField) => (side === "reply" ? !isInlineJson : isRequired(desc));
    const required = fields.filter(isAlways).map(({ name }) => name);
    return {
      type: "object",
      description: commentOf(message),
      properties: Object.fromEntries(fields.map((field) => [field.name, this.property(field, side)])),
      ...(required.length > 0 && { required }),
      // A reply may gain fields, while a request with an unknown one is refused.
      ...(side === "request" && { additionalProperties: false }),
    };
  }

  private property({ desc, asList, isInlineJson, acceptsInlineJson }: RestField, side: Side): Schema {
    const description = [desc, ...(asList ? [asList] : [])].map(commentOf).join(" ");
    if (isInlineJson || (acceptsInlineJson && side === "request")) return { description };
    const own = this.value(desc, side);
    const schema = asList ? { anyOf: [own, { ...this.value(asList, side), minItems: 1 }] } : own;
    // An enum's zero has no word.
    const isNullable = side === "request" ? !isRequired(desc) : hasPresence(desc) || desc.fieldKind === "enum";
    return { ...(isNullable ? orNull(schema) : schema), description };
  }

  /** A field's value, when it is set. */
  value(field: DescField, side: Side): Schema {
    const rules = side === "request" ? rulesOf(field) : undefined;
    const type = rules?.type;
    if (field.fieldKind === "list") {
      const items = this.single(field, side, type?.case === "repeated" ? type.value.items : undefined);
      return { type: "array", items, ...constraintsOf(rules) };
    }
    if (field.fieldKind === "map") {
      const { keys, values } = type?.case === "map" ? type.value : { keys: undefined, values: undefined };
      return {
        type: "object",
        additionalProperties: this.single(field, side, values),
        ...(keys && { propertyNames: constraintsOf(keys) }),
        ...constraintsOf(rules),
      };
    }
    const schema = this.single(field, side, rules);
    return rules && needsText(field) ? { ...schema, minLength: schema.minLength ?? 1 } : schema;
  }

  private single(field: DescField, side: Side, rules?: FieldRules): Schema {
    if (field.message) return this.message(field.message, side);
    if (field.enum) return this.enumeration(field.enum, rules);
    const scalar = SCALARS[field.scalar];
    if (!scalar) throw new Error(`REST has no form for the type of ${field}`);
    return { ...scalar, ...constraintsOf(rules) };
  }

  private enumeration(schema: DescEnum, rules?: FieldRules): Schema {
    const all = wordsOf(schema);
    const allowed = all.filter(({ value }) => allows(rules, value.number));
    const words = { type: "string", enum: allowed.map(({ word }) => word) };
    if (allowed.length < all.length) return words;
    const meanings = all.map(({ word, value }) => `- \`${word}\`: ${commentOf(value)}`);
    return this.refer(schema.name, () => ({ ...words, description: [commentOf(schema), "", ...meanings].join("\n") }));
  }
}
