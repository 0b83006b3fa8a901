// The baseline: it parses, signs and forwards each request, stores nothing, and answers once every target has.
// Run as `node relay.mjs URL...`; its first line of output is its port.
import { createHmac } from "node:crypto";
import { Agent, createServer, request } from "node:http";

const agent = new Agent({ keepAlive: true });
const targets = process.argv.slice(2).map((text) => {
  const { hostname, port, pathname } = new URL(text);
  return { host: hostname, port, path: pathname };
});

function deliver({ host, port, path }, body) {
  const headers = {
    "content-type": "application/json",
    "content-length": body.length,
    "webhook-signature": `v1,${createHmac("sha256", "relay key").update(body).digest("base64")}`,
  };
  return new Promise((done) => {
    const outgoing = request({ method: "POST", host, port, path, headers, agent });
    outgoing.on("response", (answer) => answer.on("end", done).resume());
    // The benchmark counts what did not arrive.
    outgoing.on("error", done);
    outgoing.end(body);
  });
}

const server = createServer((incoming, reply) => {
  const parts = [];
  incoming.on("data", (part) => parts.push(part));
  incoming.on("end", async () => {
    const body = Buffer.concat(parts);
    JSON.parse(body.toString());
    await Promise.all(targets.map((target) => deliver(target, body)));
    reply.statusCode = 201;
    reply.end("{}");
  });
});
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
