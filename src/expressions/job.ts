import type { Answer, Input, Language } from "./protocol.js";

export interface Work {
  project: string;
  language: Language;
  source: string;
  /** Absent to only check the source. Jobs that share an input object share its transfer and parsing. */
  input?: Input;
  /** To be cut off, sooner than wait for the slow sandbox or in a long queue. */
  quick?: boolean;
}

/** `cutOff` says which limit was reached. */
export type Evaluation<Value = unknown> = Answer<Value> | { cutOff: string };

export interface Job extends Work {
  queuedAt: number;
  interruptions: number;
  resolve(outcome: Evaluation): void;
  reject(error: Error): void;
}

export function inputBytes({ payload, labels = [], headers = [] }: Input): number {
  let bytes = payload?.length ?? 0;
  for (const { name, value } of labels) bytes += name.length + value.length;
  for (const { name, value } of headers) bytes += name.length + value.length;
  return bytes;
}
