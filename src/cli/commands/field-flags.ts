// Turns the fields of a request into flags, and the values given for them into REST JSON.
import { type DescField, type DescMessage, ScalarType } from "@bufbuild/protobuf";
import { FieldMaskSchema, StructSchema, TimestampSchema } from "@bufbuild/protobuf/wkt";
import { Option } from "commander";
import { HeaderSchema } from "../../../gen/hookwright/v1/common_pb.js";
import { groupBy } from "../../base/grouping.js";
import { checkJson } from "../../base/json-text.js";
import { hasParts } from "../../model/wire/patch.js";
import { type RestField, restShapeOf } from "../../model/wire/rest-fields.js";
import { wordOf } from "../../model/wire/wire-values.js";
import { CliError } from "../exit.js";
import { commentOf } from "./proto-comments.js";

export interface FieldFlag {
  /** Without the dashes. */
  name: string;
  /** REST names, from the request down. */
  path: string[];
  field: RestField;
}

/** JSON text, and where in the request it belongs. */
export interface Member {
  path: string[];
  json: string;
}

/** A nested message's name is a prefix of its flags, but for this one. */
export const FILTER = "filter";

export const dashed = (name: string): string => name.replaceAll("_", "-");
const holdsJson = ({ desc, isInlineJson }: RestField): boolean => isInlineJson || desc.message === StructSchema;
const holdsPairs = (desc: DescField): boolean => desc.fieldKind === "map" || desc.message === HeaderSchema;
const repeats = ({ desc, asList }: RestField): boolean => ["list", "map"].includes((asList ?? desc).fieldKind);

export function flagsOf(schema: DescMessage, omit: string[], parents: string[] = []): FieldFlag[] {
  return restShapeOf(schema).fields.flatMap((field) => {
    const path = [...parents, field.name];
    if (omit.includes(field.name) || field.desc.message === FieldMaskSchema) return [];
    if (hasParts(field.desc)) return flagsOf(field.desc.message, [], path);
    return { name: dashed(path.filter((part) => part !== FILTER).join("-")), path, field };
  });
}

function placeholderOf(field: RestField): string {
  const { desc } = field;
  if (holdsJson(field)) return "json";
  if (holdsPairs(desc)) return "name=value";
  if (desc.message === TimestampSchema) return "time";
  if (desc.enum) return "word";
  return desc.scalar === ScalarType.STRING ? "text" : "number";
}

export function optionsOf({ name, field }: FieldFlag): [Option, ...Option[]] {
  const { desc } = field;
  const words = desc.enum?.values.flatMap(({ number }) => wordOf(desc.enum, number) ?? []);
  const help = [commentOf(desc), words && `One of ${words.join(", ")}.`, repeats(field) && "May be repeated."];
  const text = help.filter(Boolean).join(" ");
  if (desc.scalar === ScalarType.BOOL) return [new Option(`--${name}`, text), new Option(`--no-${name}`).hideHelp()];
  const option = new Option(`--${name} <${placeholderOf(field)}>`, text);
  return [
    option.argParser((value, earlier: string[] = []) => {
      if (earlier.length > 0 && !repeats(field)) throw new CliError(`--${name} is given twice`);
      // The API reads an empty filter as none, so an unset shell variable would widen a bulk change.
      if (value === "") throw new CliError(`--${name} is empty`);
      return [...earlier, value];
    }),
  ];
}

function pairOf(flag: string, text: string): { name: string; value: string } {
  const at = text.indexOf("=");
  if (at < 1) throw new CliError(`--${flag} must be written NAME=VALUE`);
  return { name: text.slice(0, at), value: text.slice(at + 1) };
}

/** Numbers and times stay strings, which the request's reader takes and checks. */
export function jsonOf({ name, field }: FieldFlag, given: string[] | boolean): string {
  if (typeof given === "boolean") return String(given);
  const [first = ""] = given;
  if (holdsJson(field)) {
    checkJson(`--${name}`, first);
    return first;
  }
  if (!holdsPairs(field.desc)) return JSON.stringify(field.desc.fieldKind === "list" || given[1] ? given : first);
  const pairs = given.map((text) => pairOf(name, text));
  if (field.desc.fieldKind === "list") return JSON.stringify(pairs);
  return objectOf(pairs.map((pair) => ({ path: [pair.name], json: JSON.stringify(pair.value) })));
}

/** Built as text, so that a payload keeps its digits. */
export function objectOf(members: Member[]): string {
  const written = [...groupBy(members, ({ path }) => path[0])].map(([name, group]) => {
    const inner = group.map(({ path, json }) => ({ path: path.slice(1), json }));
    const isLeaf = inner.some(({ path }) => path.length === 0);
    if (isLeaf && group.length > 1) throw new CliError(`${name} is given twice`);
    return `${JSON.stringify(name)}:${isLeaf ? group[0].json : objectOf(inner)}`;
  });
  return `{${written.join(",")}}`;
}
