import type { Input } from "../protocol.js";

/** One language. Whatever it throws is shown to the user. */
export interface Engine<Subject = unknown, Value = unknown> {
  /** Parses an input, once for all the programs of a batch. */
  read(input: Input): Subject;
  compile(source: string): Program<Subject, Value>;
}

export interface Program<Subject = unknown, Value = unknown> {
  run(subject: Subject): Value;
}
