// A stand-in for the server, for tests that signal or kill it. Usage: <data folder> [engine...]
import { createInterface } from "node:readline";
import { pino } from "pino";
import { openDataFolder } from "../../src/local/data-folder.js";
import { startLocalEngines } from "../../src/local/engines.js";

const [path = "", ...wanted] = process.argv.slice(2);
const folder = await openDataFolder(path);
const engines = await startLocalEngines({
  folder,
  mongodb: wanted.includes("mongodb"),
  redis: wanted.includes("redis"),
  log: pino({ level: "silent" }),
});
process.on("SIGINT", () => console.log("draining"));
createInterface({ input: process.stdin }).on("close", () => engines.stop());
console.log(JSON.stringify(engines));
