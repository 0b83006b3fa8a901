// Each loop ends in a delivery that the hook refuses with 409, after which nothing is left to send.
import { describe } from "vitest";
import { ONE_ATTEMPT } from "../deliver/harness.js";
import { newProject } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { countTo } from "../support/traffic.js";
import { createHook, hookTestOn } from "./harness.js";

const node = useNode();
const test = hookTestOn(node);

const LOOPS = {
  directly: (api, hook) => api.patch(hook.path, { target_urls: [`${hook.url}/stream`] }),
  async "through a second hook"(api, hook) {
    const second = await createHook(api, { target_urls: [hook.url] });
    await api.patch(hook.path, { target_urls: [second.url] });
  },
  async "through a transform"(api, hook) {
    const { id } = await api.post("/v1/transforms", { name: "t", expression: "{a: @}" });
    await api.patch(hook.path, { target_urls: [hook.url], transform_id: id });
  },
  async "through a subscription"(api, hook) {
    await api.post("/v1/endpoints", { url: hook.url, event_types: ["*"] });
    await api.patch(hook.path, { publish: true });
  },
  "through its report_url": (api, hook, { url }) => api.patch(hook.path, { target_urls: [url], report_url: hook.url }),
  async "through the notice of its own dead delivery"(api, hook, receiver) {
    receiver.answer = () => 500;
    await api.post("/v1/endpoints", { url: hook.url, event_types: ["hookwright.delivery.dead"] });
    await api.patch(hook.path, { target_urls: [receiver.url] });
  },
};

describe.concurrent("a hook cannot feed itself", () => {
  test.for(Object.keys(LOOPS))("%s", async (name, { rig, expect, onTestFinished }) => {
    const api = await newProject(node);
    const hook = await createHook(api, ONE_ATTEMPT);
    onTestFinished(() => api.delete(hook.path));
    await LOOPS[name](api, hook, await rig.receive());
    await hook.send();
    const isRefused = async () =>
      (await api.all("/v1/deliveries")).some(({ last_attempt }) => last_attempt?.response_status === 409);
    await expect.poll(async () => (await hook.requests()).length > 1 || (await isRefused())).toBe(true);
    expect((await hook.requests()).length).toBe(1);
  });

  test("and a chain ends after eight hooks", async ({ rig, expect }) => {
    const hooks = [];
    for (const _ of countTo(9)) hooks.unshift(await createHook(node, { target_urls: hooks[0] ? [hooks[0].url] : [] }));
    await hooks[0].send();
    await rig.until(`/v1/deliveries?hook_id=${hooks[7].id}`, { data: [{ last_attempt: { response_status: 409 } }] });
    expect(await hooks[8].requests()).toEqual([]);
  });
});
