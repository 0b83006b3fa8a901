import { Command, InvalidArgumentError } from "commander";
import { describeError } from "../src/base/errors.js";
import { FAULT_NAMES, type FaultName } from "./faults/catalogue.js";
import { EVENTS_PER_SEED, type Overrides, type Plan, planOf } from "./plan.js";

function parseSeeds(text: string): number[] {
  const [, first, last = first] = /^([1-9]\d{0,5})(?:-(\d{1,6}))?$/.exec(text) ?? [];
  if (!(Number(first) <= Number(last)))
    throw new InvalidArgumentError("Give a number from 1, or a range such as 1-20.");
  return Array.from({ length: Number(last) - Number(first) + 1 }, (_, index) => Number(first) + index);
}

function parseEvents(text: string): number {
  if (!/^[1-9]\d{0,4}$/.test(text)) throw new InvalidArgumentError("Give a whole number from 1 to 99999.");
  return Number(text);
}

function parseFaults(text: string): FaultName[] {
  const names = text.split(",") as FaultName[];
  if (names.every((name) => FAULT_NAMES.includes(name))) return names;
  throw new InvalidArgumentError(`Choose from ${FAULT_NAMES.join(", ")}.`);
}

/** Ends the process after `--help` or a bad flag. */
export function readOptions(): { plans: Plan[]; keep?: boolean } {
  const command: Command = new Command("npm run chaos --")
    .description("Breaks real nodes and stores under load, and checks Hookwright's promises.")
    .option("--seed, --seeds <range>", "one seed, or a range; 1-20 covers everything", parseSeeds, [1])
    .option(
      "--events <count>",
      "events for each seed, fewer in some; it also sets the rate, and 3000 makes a short run",
      parseEvents,
      EVENTS_PER_SEED,
    )
    .option("--faults <names>", "these faults, in this order, in place of the seed's own", parseFaults)
    .option("--keep", "keep the logs, data and history of seeds that pass, too")
    .parse();
  const { seeds, keep, ...overrides } = command.opts<{ seeds: number[]; keep?: boolean } & Overrides>();
  try {
    return { plans: seeds.map((seed) => planOf(seed, overrides)), keep };
  } catch (error) {
    command.error(`error: ${describeError(error)}`);
  }
}
