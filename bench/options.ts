import { Command, InvalidArgumentError } from "commander";
import { WORKLOADS } from "./workloads.js";

export interface Options {
  only?: string[];
  seconds: number;
  rounds: number;
  profile?: string;
}

const NAMES = WORKLOADS.map(({ name }) => name);

function parseNames(text: string): string[] {
  const names = text.split(",");
  if (!names.every((name) => NAMES.includes(name))) throw new InvalidArgumentError(`Choose from ${NAMES.join(", ")}.`);
  return names;
}

function parseCount(text: string): number {
  if (!/^[1-9]\d{0,2}$/.test(text)) throw new InvalidArgumentError("Give a whole number from 1 to 999.");
  return Number(text);
}

/** Ends the process after `--help` or a bad flag. */
export const readOptions = (): Options =>
  new Command("npm run bench --")
    .description("Measures Hookwright beside a relay that stores nothing.")
    .option("--only <names>", `some of ${NAMES.join(",")}`, parseNames)
    .option("--seconds <count>", "how long each round publishes", parseCount, 5)
    .option("--rounds <count>", "how many rounds each figure is the median of", parseCount, 3)
    .option("--profile <dir>", "write the server's CPU profiles there; this slows it")
    .parse()
    .opts();
