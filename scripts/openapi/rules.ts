// Validation rules as JSON Schema constraints.
import { type DescField, getOption, ScalarType } from "@bufbuild/protobuf";
import { FeatureSet_FieldPresence } from "@bufbuild/protobuf/wkt";
import { type FieldRules, field as fieldRules } from "@bufbuild/protovalidate/gen/buf/validate/validate_pb.js";

export type Schema = Record<string, unknown>;

const KEYWORDS = {
  ...{ minLen: "minLength", maxLen: "maxLength", pattern: "pattern", in: "enum" },
  ...{ gte: "minimum", lte: "maximum", gt: "exclusiveMinimum", lt: "exclusiveMaximum" },
  ...{ minItems: "minItems", maxItems: "maxItems", unique: "uniqueItems" },
  ...{ minPairs: "minProperties", maxPairs: "maxProperties" },
};

export const rulesOf = (field: DescField): FieldRules => getOption(field, fieldRules);

/** What the rules say of a value itself, and not of its elements. An enum's rules are for `allows`. */
export function constraintsOf(rules: FieldRules | undefined): Schema {
  const type = rules?.type;
  if (!type?.case || type.case === "enum") return {};
  if (type.case === "bytes")
    return type.value.maxLen ? { maxLength: Math.ceil(Number(type.value.maxLen) / 3) * 4 } : {};
  const schema: Schema = type.case === "string" && type.value.wellKnown.case === "email" ? { format: "email" } : {};
  // An unset rule is only on the prototype, and a bound is the case of a oneof.
  for (const [name, rule] of Object.entries(type.value)) {
    const keyword = KEYWORDS[(rule?.case ?? name) as keyof typeof KEYWORDS];
    const value = rule?.case ? rule.value : rule;
    if (keyword && value.length !== 0) schema[keyword] = typeof value === "bigint" ? Number(value) : value;
  }
  return schema;
}

export function allows(rules: FieldRules | undefined, enumNumber: number): boolean {
  if (rules?.type.case !== "enum") return true;
  const { in: only, notIn } = rules.type.value;
  return (only.length === 0 || only.includes(enumNumber)) && !notIn.includes(enumNumber);
}

export const hasPresence = (field: DescField): boolean => field.presence !== FeatureSet_FieldPresence.IMPLICIT;

/** Also true where leaving the field out gives a zero that its rules refuse. */
export function isRequired(field: DescField): boolean {
  const rules = rulesOf(field);
  if (rules.required || hasPresence(field)) return rules.required;
  const { minLength, minItems, minProperties, minimum, format } = constraintsOf(rules);
  return Boolean(minLength || minItems || minProperties || Number(minimum) > 0 || format || !allows(rules, 0));
}

export const needsText = (field: DescField): boolean =>
  field.fieldKind === "scalar" && field.scalar === ScalarType.STRING && !hasPresence(field) && isRequired(field);
