import { compareWithRelay } from "./compare.js";
import { readOptions } from "./options.js";
import { printReport } from "./print-report.js";
import { measureRouting } from "./routing.js";
import { measureScale } from "./scale/scale.js";

const GROWTH = { scale: measureScale, routing: measureRouting };

const options = readOptions();
await printReport((signal, defer) =>
  options.growth ? GROWTH[options.growth](options, signal, defer) : compareWithRelay(options, signal),
);
