import { useNode } from "../support/fixtures.js";
import { testOn } from "./harness.js";
import { passesBoth } from "./verifiers.js";

const node = useNode();
const test = testOn(node);

const pairsOf = (headers) => Object.entries(headers).map(([name, value]) => ({ name, value }));
const namesOf = ({ rawHeaders }) => rawHeaders.filter((_, index) => index % 2 === 0).map((name) => name.toLowerCase());

const RESERVED = {
  "Content-Length": "1",
  "TRANSFER-ENCODING": "forged",
  Host: "forged",
  Connection: "forged",
  "Keep-Alive": "forged",
  Upgrade: "forged",
  Expect: "forged",
  "webhook-id": "forged",
  "Webhook-Timestamp": "forged",
  "WEBHOOK-SIGNATURE": "forged",
  "hookwright-signature": "forged",
  "Hookwright-Attempt": "forged",
  "Hookwright-Event-Type": "forged",
};
const CUSTOM = { "USER-AGENT": "x", aUtHoRiZaTiOn: "y", "X-Team": "blue" };

test.concurrent("an attempt names its event, type and number", async ({ rig, expect }) => {
  const { receiver, send } = await rig.target();
  const { id } = await send({ type: "order.paid" });
  expect((await receiver.awaitArrivals(1))[0].headers).toMatchObject({
    "webhook-id": id,
    "content-type": "application/json",
    "content-length": "2",
    "user-agent": expect.stringMatching(/^Hookwright\/\d/),
    "hookwright-event-type": "order.paid",
    "hookwright-attempt": "1",
  });
});

test.concurrent.for(["endpoint", "event"])(
  "an %s's headers go out once each, and ours cannot be forged",
  async (owner, { rig, expect }) => {
    const headers = { ...RESERVED, ...CUSTOM };
    const { receiver, endpoint, send } = await rig.target(
      undefined,
      owner === "endpoint" ? { headers: pairsOf(headers) } : {},
    );
    const event = await send(owner === "event" ? { headers } : {});
    const [arrival] = await receiver.awaitArrivals(1);

    expect(arrival.headers).toMatchObject({
      "user-agent": "x",
      authorization: "y",
      "x-team": "blue",
      "webhook-id": event.id,
    });
    expect(namesOf(arrival)).toEqual([...new Set(namesOf(arrival))]);
    expect(arrival.rawHeaders).not.toContain("forged");
    expect(passesBoth(arrival, endpoint.secret)).toBe(true);
    const saved = owner === "endpoint" ? endpoint.headers : pairsOf((await node.get(event.eventPath)).headers);
    expect(saved).toEqual(pairsOf({ ...CUSTOM, aUtHoRiZaTiOn: "********" }));
  },
);

test.concurrent("the endpoint's header wins over the event's and the URL's, and the last of two spellings stays", async ({
  rig,
  expect,
}) => {
  const receiver = await rig.receive();
  const headers = pairsOf({ "x-a": "first", "X-A": "endpoint", AUTHORIZATION: "Bearer endpoint" });
  const { send } = await rig.register(`http://u:p@127.0.0.1:${receiver.port}`, { headers });
  await send({ headers: { "X-a": "event", "X-B": "event", authorization: "Bearer event" } });
  const [arrival] = await receiver.awaitArrivals(1);
  expect(arrival.headers).toMatchObject({ "x-a": "endpoint", "x-b": "event", authorization: "Bearer endpoint" });
  expect(namesOf(arrival)).toEqual([...new Set(namesOf(arrival))]);
});

test.concurrent.for(["aUtHoRiZaTiOn", "PROXY-AUTHORIZATION", "x-api-KEY", "X_Auth_Token", "cookie", "X-Client-Secret"])(
  "%s is masked, and keeps its value when the masked form is saved again",
  async (name, { rig, expect }) => {
    const { receiver, endpoint, path, send } = await rig.target(undefined, { headers: [{ name, value: "hidden" }] });
    expect(endpoint.headers).toEqual([{ name, value: "********" }]);
    await node.patch(path, { headers: endpoint.headers });
    await send();
    expect((await receiver.awaitArrivals(1))[0].headers[name.toLowerCase()]).toBe("hidden");
  },
);

test.concurrent("every name and value that is accepted can be sent", async ({ rig, expect }) => {
  const printable = String.fromCharCode(...Array.from({ length: 94 }, (_, index) => 33 + index));
  const headers = { "!#$%&'*+.^_`|~-": printable, constructor: "a\tb c", empty: "", "1": "digit" };
  const { receiver, send } = await rig.target(undefined, { headers: pairsOf(headers) });
  const type = printable.replace("*", "");
  await send({ type });
  const { rawHeaders } = (await receiver.awaitArrivals(1))[0];
  for (const [name, value] of Object.entries({ ...headers, "Hookwright-Event-Type": type })) {
    expect(rawHeaders[rawHeaders.findIndex((text, index) => index % 2 === 0 && text === name) + 1]).toBe(value);
  }
});

test.concurrent.for(["a\r\nX-Injected: 1", "a\u0000b", "a\u007fb", "größe", "注文"])(
  "%j is refused wherever it would end up in a header",
  async (text, { rig, expect }) => {
    const { url } = await rig.receive();
    const event = (fields) => ["/v1/events", { destination: url, payload: {}, ...fields }];
    const endpoint = (fields) => ["/v1/endpoints", { url, ...fields }];
    for (const [field, [path, body]] of [
      ["type", event({ type: text })],
      ["content_type", event({ content_type: text })],
      ["headers", event({ headers: { [text]: "v" } })],
      ["headers.X-A", event({ headers: { "X-A": text } })],
      ["headers", endpoint({ headers: [{ name: text, value: "v" }] })],
      ["headers.X-A", endpoint({ headers: [{ name: "X-A", value: text }] })],
      ["signature_header", endpoint({ signature_header: text })],
      ["event_id_header", endpoint({ event_id_header: text })],
    ]) {
      const reply = await node.request("POST", path, body);
      expect([reply.status, Object.keys(reply.body.details ?? {})]).toEqual([400, [field]]);
    }
  },
);

test.concurrent.for([
  [{ signature_header: "Webhook-Signature" }, "signature_header"],
  [{ signature_header: "content-length" }, "signature_header"],
  [{ event_id_header: "Host" }, "event_id_header"],
  [{ signature_header: "X-Same", event_id_header: "x-same" }, "event_id_header"],
])("%j would clash with another header, and is refused", async ([settings, field], { rig, expect }) => {
  const reply = await node.request("POST", "/v1/endpoints", { url: (await rig.receive()).url, ...settings });
  expect([reply.status, Object.keys(reply.body.details)]).toEqual([400, [field]]);
});
