// Turns any generated service into a client with retries, idempotency keys and paging.
import type { DescMessage, DescMethod, DescService, MessageInitShape, MessageShape } from "@bufbuild/protobuf";
import { MethodOptions_IdempotencyLevel as Idempotency } from "@bufbuild/protobuf/wkt";
import { createClient, type Transport, type CallOptions as WireOptions } from "@connectrpc/connect";
import type { HookwrightError } from "./errors.js";
import type { Pagination } from "./gen/hookwright/v1/common_pb.js";
import { type Fields, withKeys } from "./idempotency.js";
import { failureOf, type RetryPlan, withRetries } from "./retries.js";

export interface CallOptions {
  /** The deadline, retries included. A stream has none unless its own call gives one. */
  timeoutMs?: number;
  maxRetries?: number;
  signal?: AbortSignal;
  headers?: Record<string, string>;
}

export interface Connection {
  transport: Transport;
  timeoutMs: number;
  maxRetries: number;
}

/** A list can be awaited for one page, or iterated for the rows of every page. */
export type Reply<Output> = Output extends { data: (infer Row)[] }
  ? "pagination" extends keyof Output
    ? Promise<Output> & AsyncIterable<Row>
    : Promise<Output>
  : Promise<Output>;

export type Service<Desc extends DescService> = {
  [Name in keyof Desc["method"]]: Desc["method"][Name] extends {
    methodKind: infer Kind;
    input: infer Input extends DescMessage;
    output: infer Output extends DescMessage;
  }
    ? (
        request?: MessageInitShape<Input>,
        options?: CallOptions,
      ) => Kind extends "unary" ? Reply<MessageShape<Output>> : AsyncGenerator<MessageShape<Output>, void>
    : never;
};

type Send<Result> = (request: Fields, options: WireOptions) => Result;
type Page = { data: unknown[]; pagination?: Pagination };

function planOf(method: DescMethod, options: CallOptions, defaults: Omit<Connection, "transport">): RetryPlan {
  return {
    maxRetries: options.maxRetries ?? defaults.maxRetries,
    isSafe: method.idempotency !== Idempotency.IDEMPOTENCY_UNKNOWN,
    deadline: performance.now() + (options.timeoutMs ?? defaults.timeoutMs),
    signal: options.signal,
  };
}

function unary(method: DescMethod, send: Send<Promise<unknown>>, connection: Connection) {
  async function call(given: Fields, options: CallOptions): Promise<unknown> {
    const { signal, headers } = options;
    const plan = planOf(method, options, connection);
    const { request, keys } = plan.isSafe ? { request: given, keys: [] } : withKeys(method.input, given);
    plan.isSafe ||= keys.length > 0;
    return withRetries(plan, (timeoutMs) => send(request, { signal, headers, timeoutMs })).catch(
      (error: HookwrightError) => Promise.reject(Object.assign(error, { idempotencyKeys: keys })),
    );
  }

  return (request: Fields = {}, options: CallOptions = {}) => {
    const first = call(request, options);
    if (!method.output.field.pagination) return first;
    // The rows may be asked for later, and a failure is reported then.
    first.catch(() => {});
    return Object.assign(first, {
      async *[Symbol.asyncIterator]() {
        for (let next = first; ; ) {
          const { data, pagination } = (await next) as Page;
          yield* data;
          if (!pagination?.nextCursor) return;
          next = call({ ...request, cursor: pagination.nextCursor }, options);
        }
      },
    });
  };
}

/** Retries only until the first message: after that, a repeat would lose or double some. */
function streaming(method: DescMethod, send: Send<AsyncIterable<unknown>>, { maxRetries }: Connection) {
  return async function* (request: Fields = {}, options: CallOptions = {}) {
    const leaving = new AbortController();
    const leave = () => leaving.abort();
    options.signal?.addEventListener("abort", leave);
    const plan = planOf(method, options, { maxRetries, timeoutMs: Number.POSITIVE_INFINITY });
    try {
      const { messages, first } = await withRetries(plan, async (timeoutMs) => {
        const stream = send(request, { signal: leaving.signal, headers: options.headers, timeoutMs });
        const messages = stream[Symbol.asyncIterator]();
        return { messages, first: await messages.next() };
      });
      for (let next = first; !next.done; next = await messages.next()) yield next.value;
    } catch (error) {
      throw failureOf(error, options.signal);
    } finally {
      // Connect keeps the connection open when a loop is left.
      leave();
      options.signal?.removeEventListener("abort", leave);
    }
  };
}

export function serviceOf(service: DescService, connection: Connection): Fields {
  const client = createClient(service, connection.transport) as Record<string, unknown>;
  return Object.fromEntries(
    service.methods.map((method) => {
      const wrap = method.methodKind === "unary" ? unary : streaming;
      return [method.localName, wrap(method, client[method.localName] as Send<never>, connection)];
    }),
  );
}
