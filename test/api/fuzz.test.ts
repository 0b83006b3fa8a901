// The node has the role api and no worker beside it, so nothing is ever sent to a URL that is made up here.
import { getOption, ScalarType } from "@bufbuild/protobuf";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { http } from "../../gen/google/api/annotations_pb.js";
import { DeliveryService } from "../../gen/hookwright/v1/delivery_pb.js";
import { DlqService } from "../../gen/hookwright/v1/dlq_pb.js";
import { EndpointService } from "../../gen/hookwright/v1/endpoint_pb.js";
import { EventService } from "../../gen/hookwright/v1/event_pb.js";
import { SigningSecretService } from "../../gen/hookwright/v1/signing_secret_pb.js";
import { SubscriptionService } from "../../gen/hookwright/v1/subscription_pb.js";
import { restNameOf } from "../../src/model/wire/rest-fields.js";
import { useReceiver } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { fuzzRuns } from "../support/fuzzing.js";

const node = useNode({ HOOKWRIGHT_ROLE: "api" });
const receiver = useReceiver();

const runsOf = (count) => ({ ...fuzzRuns(count), endOnFailure: true });
const SERVICES = [
  EventService,
  EndpointService,
  SubscriptionService,
  DeliveryService,
  DlqService,
  SigningSecretService,
];
const METHODS = SERVICES.flatMap(({ methods }) => methods)
  .filter(({ methodKind }) => methodKind === "unary")
  .map((method) => [method.name, method]);

const AWKWARD = ["", " ", "\0", "\ud800", "😀", `x${"😀".repeat(80)}`, "__proto__", "constructor", "$typeName", "$gt"];
const PLAUSIBLE = ["a", "a.b", "a.*", "*", "********", "1", "true", "P1D", `P${"9".repeat(400)}Y`, "0000-01-01"];
const text = fc.oneof(fc.constantFrom(...AWKWARD), fc.constantFrom(...PLAUSIBLE), fc.string({ unit: "binary" }));
const anything = fc.oneof(text, fc.jsonValue({ maxDepth: 2 }), fc.constantFrom(-1, 0.5, 2 ** 32, 1e308));
const dictionaryOf = (value) => fc.array(fc.tuple(text, value), { maxLength: 3 }).map(Object.fromEntries);

const ids = {};
beforeAll(async () => {
  const create = async (list, body) => (await node.post(`/v1/${list}`, body)).id;
  ids.endpoints = await create("endpoints", { url: receiver.url, state: "paused" });
  ids.subscriptions = await create("subscriptions", { endpoint_id: ids.endpoints });
  ids.events = await create("events", { payload: 1 });
  ids.deliveries = (await node.get(`/v1/events/${ids.events}`)).deliveries[0].id;
  ids.dlq = ids.deliveries;
});

/** Mostly of the right type, so that a request gets past its first check. */
function singleValueOf(field, nameOf) {
  if (/^(url|destinations?)$/.test(field.name)) return text.map((path) => `${receiver.url}/${path}`);
  if (field.name === "endpoint_id") return fc.constant(ids.endpoints);
  if (field.name === "payload_json") return anything.map((value) => JSON.stringify(value));
  if (field.enum) return fc.constantFrom(...field.enum.values.map(({ name }) => name));
  if (field.message?.name === "Timestamp") return fc.date({ noInvalidDate: true }).map((date) => date.toISOString());
  if (field.message?.name === "Struct") return dictionaryOf(anything);
  if (field.message?.typeName.startsWith("hookwright.")) return messageOf(field.message, nameOf);
  if (field.scalar === ScalarType.BOOL) return fc.boolean();
  return [ScalarType.UINT32, ScalarType.DOUBLE].includes(field.scalar) ? fc.nat(120) : text;
}

function messageOf(schema, nameOf) {
  const memberOf = (field) => {
    const single = singleValueOf(field, nameOf);
    const typed = { list: fc.array(single, { maxLength: 3 }), map: dictionaryOf(single) }[field.fieldKind] ?? single;
    return fc.tuple(fc.constant(nameOf(field)), fc.oneof({ arbitrary: typed, weight: 6 }, anything));
  };
  const needed = schema.fields.filter(({ name }) => ["payload_json", "url", "events", "ids"].includes(name));
  const others = fc.oneof(fc.tuple(text, anything), ...schema.fields.filter(({ name }) => name !== "id").map(memberOf));
  return fc
    .tuple(fc.tuple(...needed.map(memberOf)), fc.array(others, { maxLength: 3 }))
    .map((members) => Object.fromEntries(members.flat()));
}

async function expectNoServerError(method, path, body) {
  const reply = await node.request(method, path, body);
  expect(reply.status, reply.text).toBeLessThan(500);
  if (reply.status >= 400) expect(reply.body.message).toMatch(/\w/);
}

test.each(METHODS)("no request to %s is a server error, on REST or Connect JSON", async (_name, method) => {
  const { pattern, body } = getOption(method, http);
  const verb = pattern.case.toUpperCase();
  // A real id would be gone after the first delete.
  const id = verb === "DELETE" ? "none" : ids[pattern.value.split("/")[2]];
  const path = pattern.value.replace("{id}", id);
  const sendRest = (fields) =>
    body ? expectNoServerError(verb, path, fields) : expectNoServerError(verb, `${path}?${queryOf(fields)}`);
  const queryOf = (fields) =>
    new URLSearchParams(
      Object.entries(fields).map(([key, value]) => [key, JSON.stringify(value).replace(/^"|"$/g, "")]),
    );
  const sendConnect = (fields) =>
    expectNoServerError("POST", `/${method.parent.typeName}/${method.name}`, {
      ...(path !== pattern.value && { id }),
      ...fields,
    });

  const runs = runsOf(8 * method.input.fields.length + 4);
  const requests = [restNameOf, ({ name }) => name].map((nameOf) => messageOf(method.input, nameOf));
  await fc.assert(
    fc.asyncProperty(
      ...requests,
      async (rest, connect) => void (await Promise.all([sendRest(rest), sendConnect(connect)])),
    ),
    runs,
  );
});

test("no damaged body is a server error", async () => {
  const sound = Buffer.from(
    '{"events":[{"type":"a.b","labels":{"é":"😀"},"payload":{"a":["\\"",1.0,{}]}},{"payload":null}]}',
  );
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('{}[]",:\\ ')));
  const edits = fc.array(fc.tuple(fc.nat(sound.length - 1), byte), { minLength: 1, maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(edits, async (changes) => {
      const body = Buffer.from(sound);
      for (const [at, value] of changes) body[at] = value;
      await expectNoServerError("POST", "/v1/events/batch", body);
    }),
    runsOf(200),
  );
});

test("whatever was accepted can be listed on REST and in binary", async () => {
  for (const [list, service, method] of [
    ["events", "Event", "ListEvents"],
    ["endpoints", "Endpoint", "ListEndpoints"],
    ["subscriptions", "Subscription", "ListSubscriptions"],
    ["deliveries", "Delivery", "ListDeliveries"],
  ]) {
    expect((await node.all(`/v1/${list}`)).length).toBeGreaterThan(0);
    const limitOf200 = Buffer.from([0x08, 0xc8, 0x01]);
    const path = `/hookwright.v1.${service}Service/${method}`;
    expect((await node.request("POST", path, limitOf200, { "content-type": "application/proto" })).status).toBe(200);
  }
});
