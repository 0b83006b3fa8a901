// The OpenAPI document.
import { type DescMethod, type DescService, getOption } from "@bufbuild/protobuf";
import { access, Permission, rest_dialect } from "../../gen/hookwright/v1/options_pb.js";
import { DIALECTS } from "../../src/api/transport/rest/dialects.js";
import type { RestField } from "../../src/model/wire/rest-fields.js";
import { commentOf } from "./image.js";
import { accessOf, type Route, routesOf } from "./routes.js";
import { isRequired, type Schema } from "./rules.js";
import { isMask, Schemas } from "./schemas.js";

const { PUBLISH, READ, MANAGE, ADMINISTER, OWN, PUBLIC } = Permission;
const IN_PROJECT = [PUBLISH, READ, MANAGE, ADMINISTER, OWN];

const ABOUT = [
  "The REST form of the API. Requests may also use camel case, and enum values in upper case.",
  "An inline payload is kept exactly as written, so read and write it as text where its digits matter.",
  "A hook's own URL, the health checks and the metrics are not described here.",
].join(" ");

const REFUSALS: Record<number, string> = {
  400: "Bad input. `details` has the problems of each field.",
  401: "No credential, or an unknown one.",
  403: "The credential may not do this.",
  404: "No such resource, or no such project for this credential.",
  408: "The body did not arrive in time.",
  409: "A duplicate, or an action that does not fit the resource's state.",
  413: "The body or the payload is too large.",
  415: "The content type or encoding is not read.",
  422: "Bad input, on a route that imitates another service.",
  429: "A rate limit or a quota is used up.",
  500: "A fault of the server.",
  503: "The call may have taken effect. Repeat it after `Retry-After`.",
};
const ONLY_WITH_BODY = [408, 413, 415];
const ONLY_IN_DIALECTS = [422];

const header = (name: string, description: string, schema: Schema = {}) => ({
  name,
  in: "header",
  description,
  schema: { type: "string", ...schema },
});
const HEADERS = [
  header("Hookwright-Project", "The project's id, for a user or the admin key. An API key implies its own."),
  header("Hookwright-Mode", "The mode, for a user or the admin key. An API key implies its own.", {
    enum: ["live", "test"],
  }),
  header("Idempotency-Key", "Makes the call safe to repeat for 24 hours. A key in the body wins."),
  header("Hooksift-Idempotency-Key", "Makes the call safe to repeat for 24 hours. A key in the body wins."),
];

const json = (schema: Schema) => ({ "application/json": { schema } });

function headersOf(method: DescMethod): Schema[] {
  const { permission, projectField } = getOption(method, access);
  const inProject = IN_PROJECT.includes(permission);
  // Handlers read these themselves, so only the comments tell which do.
  const comments = [method, method.input, ...method.input.fields].map(commentOf).join(" ");
  return [
    ...(inProject && !projectField ? ["Hookwright-Project"] : []),
    ...(inProject ? ["Hookwright-Mode"] : []),
    ...new Set(comments.match(/(?<=`)[\w-]*Idempotency-Key(?=` header)/g)),
  ].map((name) => ({ $ref: `#/components/parameters/${name}` }));
}

function parameterOf({ desc, name }: RestField, place: "path" | "query", schemas: Schemas): Schema {
  return {
    name,
    in: place,
    description: commentOf(desc),
    ...((place === "path" || isRequired(desc)) && { required: true }),
    ...(desc.fieldKind === "map" && { style: "deepObject", explode: true }),
    schema: schemas.value(desc, "request"),
  };
}

function successOf({ method, status, bare }: Route, schemas: Schemas): Schema {
  if (status === 204) return { description: "Done." };
  const isStream = method.methodKind === "server_streaming";
  if (isStream && bare) {
    const content = { "text/csv": { schema: { type: "string" } }, ...json({}) };
    return { description: "The file. The connection is cut if it cannot be completed.", content };
  }
  const schema = bare ? schemas.value(bare, "reply") : schemas.message(method.output, "reply");
  if (!isStream) return { description: commentOf(bare ?? method.output), content: json(schema) };
  return {
    description: "An endless stream, with one such object a line.",
    content: { "application/x-ndjson": { schema } },
  };
}

function refusalsOf({ method, hasBody }: Route): Schema {
  const { statuses = {} } = DIALECTS[getOption(method, rest_dialect)];
  const possible = Object.keys(REFUSALS)
    .map(Number)
    .filter((status) => !ONLY_IN_DIALECTS.includes(status) && (hasBody || !ONLY_WITH_BODY.includes(status)))
    .map((status) => statuses[status] ?? status);
  return Object.fromEntries(possible.map((status) => [status, { $ref: `#/components/responses/Error${status}` }]));
}

function operationOf(route: Route, index: number, schemas: Schemas): Schema {
  const { method, inPath, others, hasBody } = route;
  const notes = [
    commentOf(method),
    method.input.fields.some(isMask) &&
      "Only the fields sent change, also inside an object; `null` restores a default.",
    DIALECTS[getOption(method, rest_dialect)].phrases && "A refusal's `error` is a phrase, and not a code.",
    accessOf(method),
  ];
  const bodySchema = () =>
    inPath.length > 0 ? schemas.object(method.input, "request", others) : schemas.message(method.input, "request");
  return {
    operationId: index === 0 ? method.name : `${method.name}${index + 1}`,
    tags: [method.parent.name],
    description: notes.filter(Boolean).join("\n\n"),
    ...(getOption(method, access).permission === PUBLIC && { security: [] }),
    parameters: [
      ...inPath.map((field) => parameterOf(field, "path", schemas)),
      ...(hasBody ? [] : others.map((field) => parameterOf(field, "query", schemas))),
      ...headersOf(method),
    ],
    ...(hasBody && {
      requestBody: { required: others.some(({ desc }) => isRequired(desc)), content: json(bodySchema()) },
    }),
    responses: { [route.status]: successOf(route, schemas), ...refusalsOf(route) },
  };
}

function refusalReplies(error: Schema): Schema {
  const headers = { "Retry-After": { description: "Seconds to wait.", schema: { type: "integer" } } };
  return Object.fromEntries(
    Object.entries(REFUSALS).map(([status, description]) => [
      `Error${status}`,
      { description, ...(["429", "503"].includes(status) && { headers }), content: json(error) },
    ]),
  );
}

export function documentOf(services: DescService[], version: string): Schema {
  const schemas = new Schemas();
  const paths: Record<string, Schema> = {};
  for (const method of services.flatMap(({ methods }) => methods)) {
    for (const [index, route] of routesOf(method).entries()) {
      paths[route.path] = { ...paths[route.path], [route.verb]: operationOf(route, index, schemas) };
    }
  }
  const messages = services.flatMap(({ file }) => file.dependencies).flatMap((file) => file.messages);
  const error = messages.find(({ typeName }) => typeName === "hookwright.v1.Error");
  if (!error) throw new Error("no service imports hookwright.v1.Error");
  const responses = refusalReplies(schemas.message(error, "reply"));
  return {
    openapi: "3.1.0",
    info: { title: "Hookwright", version, description: ABOUT, license: { name: "MIT", identifier: "MIT" } },
    servers: [{ url: "/" }],
    security: [{ bearer: [] }, { apiKey: [] }],
    tags: services.map((service) => ({ name: service.name, description: commentOf(service) })),
    paths,
    components: {
      securitySchemes: {
        bearer: { type: "http", scheme: "bearer", description: "An API key, a token or the admin key." },
        apiKey: { type: "apiKey", in: "header", name: "x-api-key", description: "The same credentials." },
      },
      parameters: Object.fromEntries(HEADERS.map((parameter) => [parameter.name, parameter])),
      responses,
      schemas: Object.fromEntries(Object.entries(schemas.named).sort(([a], [b]) => (a < b ? -1 : 1))),
    },
  };
}
