import type { IncomingHttpHeaders } from "node:http";
import type { Dispatcher } from "undici";
import { describeError } from "../../base/errors.js";
import { KIB, LIMITS } from "../../base/limits.js";
import type { AttemptResult } from "../../model/delivery.js";
import type { RequestTarget } from "../../model/target-url.js";
import { DialError } from "../../net/dialer.js";
import type { Connection, ConnectionPool, Way } from "./connection-pool.js";

/** A body up to this size is read to its end, which keeps the connection usable. */
const DRAINED_BYTES = 64 * KIB;

export interface OutgoingRequest extends RequestTarget, Way {
  /** POST by default. */
  method?: string;
  /** Names and values in turn. */
  headers: string[];
  body: Buffer;
  timeoutMs: number;
}

export interface Reply {
  result: AttemptResult;
  status?: number;
  headers?: IncomingHttpHeaders;
  /** The body's first bytes. */
  body?: Buffer;
  error?: string;
}

export function resultOf(status: number): AttemptResult {
  return `http_${Math.min(5, Math.floor(status / 100)) as 2 | 3 | 4 | 5}xx`;
}

/** One POST under one deadline. Once a status has arrived it decides, whatever the body then does. */
export class Exchange {
  /** Never rejects. Resolves to nothing if the exchange was interrupted before a status arrived. */
  readonly reply: Promise<Reply | undefined>;
  private resolve: ((reply: Reply | undefined) => void) | undefined;
  private readonly timer: NodeJS.Timeout;
  private connection: Connection;
  private head?: { status: number; headers: IncomingHttpHeaders };
  private readonly chunks: Buffer[] = [];
  private received = 0;

  constructor(
    private readonly pool: ConnectionPool,
    private readonly request: OutgoingRequest,
    private readonly keptBytes: number = LIMITS.responseBodyBytes,
  ) {
    this.reply = new Promise((resolve) => {
      this.resolve = resolve;
    });
    const { timeoutMs } = request;
    this.timer = setTimeout(
      () => this.cutOff({ result: "timeout", error: `no answer within ${timeoutMs} ms` }),
      timeoutMs,
    );
    this.connection = pool.take(request);
    this.send();
  }

  interrupt(): void {
    this.cutOff(undefined);
  }

  private send(): void {
    const { method = "POST", path, headers, body } = this.request;
    const dialsBefore = this.connection.dials;
    const handler: Dispatcher.DispatchHandler = {
      onRequestStart() {},
      onResponseStart: (_controller, status, responseHeaders) => {
        if (status >= 200) this.head = { status, headers: responseHeaders };
      },
      onResponseData: (_controller, chunk) => {
        if (this.received < this.keptBytes) this.chunks.push(chunk);
        this.received += chunk.length;
        // undici must not lose its socket in the middle of a callback.
        if (this.received > DRAINED_BYTES) queueMicrotask(() => this.interrupt());
      },
      onResponseEnd: () => {
        if (this.finish(undefined)) this.pool.giveBack(this.connection);
      },
      onResponseError: (_controller, error) => {
        const wasKeptAlive = dialsBefore > 0 && this.connection.dials === dialsBefore;
        queueMicrotask(() => this.fail(error, wasKeptAlive));
      },
    };
    this.connection.client.dispatch({ method, path, headers, body }, handler);
  }

  private fail(error: Error & { code?: string }, wasKeptAlive: boolean): void {
    const wasDropped = error.code === "UND_ERR_SOCKET" || error.code === "ECONNRESET" || error.code === "EPIPE";
    if (this.resolve && !this.head && wasKeptAlive && wasDropped) {
      // The receiver closed an idle connection just as it was reused. That is no failure of the receiver.
      this.connection.destroy();
      this.connection = this.pool.open(this.request);
      this.send();
    } else {
      // Under TLS 1.3 a refused client certificate shows only after the handshake.
      const result =
        error instanceof DialError ? error.result : error.code?.startsWith("ERR_SSL") ? "tls_error" : "connect_error";
      this.cutOff({ result, error: describeError(error).slice(0, 500) });
    }
  }

  private cutOff(failure: Reply | undefined): void {
    if (this.finish(failure)) this.connection.destroy();
  }

  /** Returns false if the exchange had already ended. */
  private finish(failure: Reply | undefined): boolean {
    const { resolve, head } = this;
    if (!resolve) return false;
    this.resolve = undefined;
    clearTimeout(this.timer);
    const body = Buffer.concat(this.chunks, Math.min(this.received, this.keptBytes));
    resolve(head ? { result: resultOf(head.status), status: head.status, headers: head.headers, body } : failure);
    return true;
  }
}
