// Overloads a node of its own, on loopback. docs/limits.md has the method and the figures.
import { Argument, Command } from "commander";
import { sendBadClients } from "./overload/bad-clients.js";
import { fillDisk } from "./overload/full-disk.js";
import { floodSlowStore } from "./overload/slow-store.js";
import { printReport } from "./print-report.js";

const RUNS = { rate: floodSlowStore, disk: fillDisk, clients: sendBadClients };

const [name] = new Command("npm run bench:overload --")
  .description("Shows what a node does with more than it can take.")
  .addArgument(new Argument("[run]").choices(Object.keys(RUNS)).default("rate"))
  .parse().processedArgs;

await printReport(RUNS[name as keyof typeof RUNS]);
