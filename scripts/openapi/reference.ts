// The API reference, in Markdown.
import { type DescEnum, type DescField, type DescMessage, type DescService, ScalarType } from "@bufbuild/protobuf";
import { PermissionSchema } from "../../gen/hookwright/v1/options_pb.js";
import type { RestField } from "../../src/model/wire/rest-fields.js";
import { commentOf } from "./image.js";
import { accessOf, type Route, routesOf } from "./routes.js";
import { constraintsOf, isRequired, rulesOf } from "./rules.js";
import { restFieldsOf, wordsOf } from "./schemas.js";

const HEAD = `# API reference

Generated from the proto files by \`npm run generate\`. Names are those of REST; [the API page](api.md) has the conventions, and \`/openapi.json\` has all this for tools. Each call names the [permission](#permission) that it needs.`;

const PLAIN: Record<string, string> = { Timestamp: "time", Struct: "object", ListValue: "list" };
const BOUNDS = [
  ["minimum", "maximum", ""],
  ["minLength", "maxLength", " characters"],
  ["minItems", "maxItems", " items"],
  ["minProperties", "maxProperties", " pairs"],
] as const;

const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => "-"), ...rows]
    .map((cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`)
    .join("\n");

function limitsOf(field: DescField): string[] {
  const constraints = field.scalar === ScalarType.BYTES ? {} : constraintsOf(rulesOf(field));
  const ranges = BOUNDS.flatMap(([low, high, unit]) => {
    const [from, to] = [constraints[low], constraints[high]];
    if (to === undefined) return from === undefined ? [] : `from ${from}${unit}`;
    return `${from === undefined ? "up" : from} to ${to}${unit}`;
  });
  return [...(isRequired(field) ? ["required"] : []), ...ranges];
}

export function referenceOf(services: DescService[]): string {
  /** Those linked to so far. Describing one may add more. */
  const types = new Set<DescMessage | DescEnum>();

  function linkTo(type: DescMessage | DescEnum): string {
    if (type.typeName.startsWith("google.")) return PLAIN[type.name] ?? type.name;
    types.add(type);
    return `[${type.name}](#${type.name.toLowerCase()})`;
  }

  function typeOf(field: DescField): string {
    const named = field.message ?? field.enum;
    const single = named ? linkTo(named) : ScalarType[field.scalar as ScalarType].toLowerCase();
    return field.fieldKind === "list" || field.fieldKind === "map" ? `${field.fieldKind} of ${single}` : single;
  }

  function fieldTable(fields: RestField[]): string[] {
    const rows = fields.map(({ name, desc, asList, isInlineJson }) => {
      const forms = asList ? [desc, asList] : [desc];
      const type = isInlineJson ? "any JSON" : forms.map(typeOf).join(" or ");
      return [`\`${name}\``, [type, ...limitsOf(desc)].join(", "), forms.map(commentOf).join(" ")];
    });
    return rows.length > 0 ? [table(["Field", "Type", "Meaning"], rows)] : [];
  }

  function replyOf({ method, status, bare }: Route): string {
    if (status === 204) return "204";
    if (method.methodKind === "server_streaming") return bare ? "a file" : `a stream of ${linkTo(method.output)}`;
    return `${status} ${bare ? typeOf(bare) : linkTo(method.output)}`;
  }

  const calls = services.flatMap((service) => [
    `## ${service.name}`,
    commentOf(service),
    ...service.methods.flatMap((method) => {
      const routes = routesOf(method);
      const addresses = routes.map(({ verb, path }) => `\`${verb.toUpperCase()} ${path}\``).join(" or ");
      const answer = routes[0] ? `${addresses} answers ${replyOf(routes[0])}.` : "It has no REST route.";
      const fields = routes[0]?.others ?? restFieldsOf(method.input);
      return [`### ${method.name}`, `${answer} ${commentOf(method)} ${accessOf(method)}`, ...fieldTable(fields)];
    }),
  ]);

  const options = services.flatMap(({ file }) => file.dependencies).flatMap(({ enums }) => enums);
  for (const type of options) if (type.typeName === PermissionSchema.typeName) types.add(type);
  const sections: string[] = [];
  for (const type of types) {
    const meanings = (schema: DescEnum) => wordsOf(schema).map(({ word, value }) => [`\`${word}\``, commentOf(value)]);
    const body = type.kind === "enum" ? [table(["Value", "Meaning"], meanings(type))] : fieldTable(restFieldsOf(type));
    sections.push([`### ${type.name}`, commentOf(type), ...body].join("\n\n"));
  }
  const contents = [...services.map(({ name }) => name), "Types"].map((name) => `[${name}](#${name.toLowerCase()})`);
  return `${[HEAD, contents.join(" · "), ...calls, "## Types", ...sections.sort()].join("\n\n")}\n`;
}
