import type { DescMethod, Message } from "@bufbuild/protobuf";
import type { Connection } from "../client/connection.js";

/** What an action works with. */
export interface Invocation<Options = object> {
  api: Connection;
  method: DescMethod;
  /** Built from the arguments and flags. */
  request: Message;
  options: Options & { json?: boolean };
}

/** A command is an RPC. The fields of its request are its arguments and flags, and their comments are its help. */
export interface CommandSpec {
  method: DescMethod;
  /** In place of the RPC's comment. */
  summary?: string;
  /** Each is what follows the command's name. */
  examples?: string[];
  /** Fields that are arguments, besides those in the REST path. */
  args?: string[];
  /** Fields that are not offered. */
  omit?: string[];
  /** Flags that are no field, with their help. */
  options?: Record<string, string>;
  /** Completes "This will ...", for a change that needs a yes. */
  confirm?: string;
  /** In place of making the call and showing its reply. */
  action?: () => Promise<{ run(invocation: Invocation<never>): Promise<void> }>;
}
