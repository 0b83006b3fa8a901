import type {
  DescMessage,
  DescMethodServerStreaming,
  DescMethodUnary,
  MessageInitShape,
  MessageShape,
} from "@bufbuild/protobuf";
import { Code, ConnectError } from "@connectrpc/connect";
import { createConnectTransport } from "@connectrpc/connect-node";
import { describeError } from "../../base/errors.js";
import { CliError, EXIT } from "../exit.js";
import type { Login } from "./saved-login.js";

/** Longer than the slowest call, which is the test of an endpoint. */
const CALL_MS = 130_000;

export type Connection = ReturnType<typeof connect>;

/** The public API, over Connect. */
export function connect({ url, key, project }: Login) {
  if (!/^[ -~]*$/.test(key + (project ?? ""))) throw new CliError("the key and the project must be printable ASCII");
  // No socket is kept, since one that has slept through a change of network only looks open.
  const transport = createConnectTransport({ baseUrl: url, httpVersion: "1.1", nodeOptions: { agent: false } });
  const headers = { authorization: `Bearer ${key}`, ...(project && { "hookwright-project": project }) };

  function explain(error: unknown): never {
    if (!(error instanceof ConnectError)) throw error;
    if (error.code === Code.Unimplemented) throw new CliError(`${url} does not serve Hookwright's API`, EXIT.failed);
    if (!error.cause) throw error;
    throw new CliError(`no answer from ${url} (${describeError(error.cause).trim()})`, EXIT.tryLater);
  }

  return {
    url,
    async call<In extends DescMessage, Out extends DescMessage>(
      method: DescMethodUnary<In, Out>,
      request: MessageInitShape<In>,
      timeoutMs = CALL_MS,
    ): Promise<MessageShape<Out>> {
      return (await transport.unary(method, undefined, timeoutMs, headers, request).catch(explain)).message;
    },

    async *stream<In extends DescMessage, Out extends DescMessage>(
      method: DescMethodServerStreaming<In, Out>,
      request: MessageInitShape<In>,
      signal?: AbortSignal,
    ): AsyncIterable<MessageShape<Out>> {
      async function* once() {
        yield request;
      }
      try {
        yield* (await transport.stream(method, signal, undefined, headers, once())).message;
      } catch (error) {
        explain(error);
      }
    },
  };
}
