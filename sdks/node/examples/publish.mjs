// Publishes one event, and prints its id. Needs HOOKWRIGHT_API_KEY, and HOOKWRIGHT_URL unless the server is local.
import { Hookwright } from "@hookwright/sdk";

const hookwright = new Hookwright();
const event = await hookwright.publish({ type: "order.paid", payload: { order: 1042, total: "100.00" } });
console.log(event.id);
