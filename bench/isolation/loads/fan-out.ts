// Loads that keep very many endpoints busy at once.
import { failing, hanging, healthy } from "../hostile-receiver.js";
import { type Load, together } from "../load.js";
import { event, isSuccess, prepared, underOverload } from "../tenant.js";
import { NO_CIRCUIT, RETRY_AT_ONCE } from "./endpoint-settings.js";

export const wide: Load = {
  name: "wide",
  title: "One event to 5,000 healthy endpoints",
  async run({ tenant, startReceiver, scaled }) {
    const receiver = await startReceiver(healthy);
    await tenant.addEndpoints(scaled(5000), receiver);
    const { status } = await tenant.call(prepared("/v1/events", event()));
    const publish = { summary: `the publish got ${status}`, isWrong: !isSuccess(status) };
    return together(publish, await tenant.awaitEnd(), receiver.outcome());
  },
};

export const lateWorker: Load = {
  name: "late-worker",
  title: "30,000 events to hanging URLs that all differ; then a worker starts",
  startsWithoutWorker: true,
  async run({ tenant, startReceiver, startNode, scaled, hold }) {
    const receiver = await startReceiver(hanging);
    await tenant.publish(scaled(30_000), (index) => event({ destination: `${receiver.url}/hook?id=${index}` }));
    await startNode("worker");
    await hold();
    return receiver.outcome();
  },
};

export const broadcasts: Load = {
  name: "broadcasts",
  title: "Broadcasts to 500 applications, 50,000 deliveries a request, from four connections",
  async run({ tenant, startReceiver, scaled, seconds, hold }) {
    const receiver = await startReceiver(healthy);
    const applications = await tenant.createMany("/v1/applications", scaled(500), () => ({ name: "Customer" }));
    await tenant.createMany("/v1/endpoints", applications.length, (index) => ({
      url: `${receiver.url}/${index}`,
      event_types: ["*"],
      application_id: applications[index],
    }));
    const batch = prepared("/v1/events/batch", { events: Array(100).fill(event({ broadcast: true })) });
    const statuses = await tenant.flood({ atOnce: 4, count: scaled(200), seconds }, () => batch);
    await hold();
    return together(underOverload("batches", statuses), receiver.outcome());
  },
};

export const failingCrowd: Load = {
  name: "failing-crowd",
  title: "3,000 endpoints that fail at once, and are retried after 1 ms",
  async run({ tenant, startReceiver, scaled, hold }) {
    const receiver = await startReceiver(failing);
    await tenant.addEndpoints(scaled(3000), receiver, RETRY_AT_ONCE);
    await tenant.publish(5, undefined, 1);
    await hold();
    return receiver.outcome();
  },
};

export const hangingCrowd: Load = {
  name: "hanging-crowd",
  title: "1,000 endpoints that hang, with 20 deliveries each",
  async run({ tenant, startReceiver, scaled, hold }) {
    const receiver = await startReceiver(hanging);
    await tenant.addEndpoints(scaled(1000), receiver, NO_CIRCUIT);
    await tenant.publish(20, undefined, 5);
    await hold();
    return receiver.outcome();
  },
};
