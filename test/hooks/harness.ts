import { createHmac } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import { buffer } from "node:stream/consumers";
import { testOn } from "../deliver/harness.js";

export const JSON_TYPE = { "Content-Type": "application/json" };
export const nowSeconds = () => Math.floor(Date.now() / 1000);

export const hmacOf = (secret, text, encoding = "hex", algorithm = "sha256") =>
  createHmac(algorithm, secret).update(text).digest(encoding);

/** Sends only the given headers, as written; a list repeats its header. */
export async function send(url: string, body: string | Buffer = "{}", headers = {}, options = {}) {
  const bytes = Buffer.from(body);
  const length = "Transfer-Encoding" in headers ? {} : { "Content-Length": bytes.length };
  const request = http.request(url, { method: "POST", headers: { ...length, ...headers }, ...options });
  const [response] = await once(request.end(bytes), "response");
  request.on("error", () => {});
  const text = (await buffer(response)).toString();
  return { status: response.statusCode, headers: response.headers, text, body: text ? JSON.parse(text) : undefined };
}

/** Every value that an arrival has under a header's name. */
export const valuesOf = ({ rawHeaders }, name: string) =>
  rawHeaders.filter((_, at) => at % 2 === 1 && rawHeaders[at - 1].toLowerCase() === name);

export async function createHook(api, settings = {}) {
  const hook = await api.post("/v1/hooks", { name: "A hook", ...settings });
  const path = `/v1/hooks/${hook.id}`;
  return {
    ...hook,
    path,
    send: (body?, headers?, options?) => send(hook.url, body, headers, options),
    /** Oldest first. */
    requests: () => api.all(`${path}/requests?order=asc`),
    deliveries: () => api.all(`/v1/deliveries?hook_id=${hook.id}&order=asc`),
    /** The captured request that a hook's reply stands for. */
    requestOf: (reply) => api.get(`${path}/requests/${reply.headers["hookwright-request-id"]}`),
  };
}

/** `test`, with `rig` and with `relay`, which makes a receiver and a hook that targets it. */
export const hookTestOn = (node) =>
  testOn(node).extend({
    relay: ({ rig }, use) =>
      use(async (settings = {}, answer?) => {
        const receiver = await rig.receive(answer);
        return { receiver, hook: await createHook(node, { target_urls: [receiver.url], ...settings }) };
      }),
  });
