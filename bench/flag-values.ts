// Parsers for the values of command-line flags.
import { InvalidArgumentError } from "commander";

export const namesAmong =
  (known: string[]) =>
  (text: string): string[] => {
    const names = text.split(",");
    if (!names.every((name) => known.includes(name)))
      throw new InvalidArgumentError(`Choose from ${known.join(", ")}.`);
    return names;
  };

export function parseCount(text: string): number {
  if (!/^[1-9]\d{0,2}$/.test(text)) throw new InvalidArgumentError("Give a whole number from 1 to 999.");
  return Number(text);
}

export function parseScale(text: string): number {
  if (!(Number(text) > 0 && Number(text) <= 1)) throw new InvalidArgumentError("Give a number above 0, up to 1.");
  return Number(text);
}
