import { describeError } from "../../base/errors.js";
import { KIB, LIMITS } from "../../base/limits.js";
import type { RequestTarget } from "../../model/target-url.js";
import { DialError } from "../../net/dialer.js";
import type { Connection, ConnectionPool, SocketUser, Way } from "./connection-pool.js";
import { ResponseReader } from "./response-reader.js";
import { type Reply, resultOf } from "./verdict.js";

/** A body up to this size is copied behind its head, which is cheaper than writing the two apart. */
const COPIED_BYTES = 3 * KIB;
const UNSENDABLE = /[^\t\x20-\x7e\x80-\xff]/;

export interface OutgoingRequest extends RequestTarget, Way {
  /** POST by default. */
  method?: string;
  /** Names and values in turn. */
  headers: string[];
  body: Buffer;
  timeoutMs: number;
}

/** In Latin-1. Throws if any text could end its line, though all was checked when it came in. */
function headOf({ method = "POST", origin, path, headers, body }: OutgoingRequest): string {
  let head = `${method} ${path} HTTP/1.1\r\nhost: ${origin.slice(origin.indexOf("//") + 2)}\r\nconnection: keep-alive\r\n`;
  for (let at = 0; at < headers.length; at += 2) {
    const [name, value] = [headers[at] as string, headers[at + 1] as string];
    if (UNSENDABLE.test(name) || UNSENDABLE.test(value))
      throw new Error(`the header ${JSON.stringify(name)} holds a character that HTTP cannot carry`);
    head += `${name}: ${value}\r\n`;
  }
  const needsLength = body.length > 0 || (method !== "GET" && method !== "DELETE");
  return needsLength ? `${head}content-length: ${body.length}\r\n\r\n` : `${head}\r\n`;
}

/** One request under one deadline. Once a status has arrived it decides, whatever the body then does. */
export class Exchange implements SocketUser {
  /** Never rejects. Resolves to nothing if the exchange was interrupted before a status arrived. */
  readonly reply: Promise<Reply | undefined>;
  #resolve: ((reply: Reply | undefined) => void) | undefined;
  readonly #head: string;
  readonly #timer: NodeJS.Timeout;
  readonly #response: ResponseReader;
  #connection?: Connection;
  #dialing?: AbortController;
  /** The connection was kept alive, and has given no byte of an answer. */
  #mayBeStale = false;

  constructor(
    private readonly pool: ConnectionPool,
    private readonly request: OutgoingRequest,
    keptBytes: number = LIMITS.responseBodyBytes,
  ) {
    this.#head = headOf(request);
    this.#response = new ResponseReader(keptBytes);
    this.reply = new Promise((resolve) => {
      this.#resolve = resolve;
    });
    const { timeoutMs } = request;
    this.#timer = setTimeout(
      () => this.#cutOff({ result: "timeout", error: `no answer within ${timeoutMs} ms` }),
      timeoutMs,
    );
    const idle = pool.takeIdle(request);
    this.#mayBeStale = idle !== undefined;
    if (idle) this.#send(idle);
    else this.#dial();
  }

  interrupt(): void {
    this.#cutOff(undefined);
  }

  onData(data: Buffer): void {
    this.#mayBeStale = false;
    const response = this.#response;
    const connection = this.#connection as Connection;
    const ending = response.read(data);
    if (!ending) return;
    // A receiver may answer before it has read the request. The rest of that would then lead the next one.
    if (ending === "unusable" || connection.socket.writableLength > 0) {
      this.#cutOff({ result: "connect_error", error: response.problem });
      return;
    }
    this.pool.giveBack(connection, response.keepAliveSeconds);
    this.#finish(undefined);
  }

  onClose(error: (Error & { code?: string }) | undefined): void {
    // Under TLS 1.3 a refused client certificate shows only after the handshake.
    if (error?.code?.startsWith("ERR_SSL")) this.#cutOff({ result: "tls_error", error: error.message });
    else if (this.#mayBeStale) this.#redial();
    else this.#cutOff({ result: "connect_error", error: error?.message ?? "the receiver closed the connection" });
  }

  /** The receiver closed an idle connection just as it was reused. That is no failure of the receiver. */
  #redial(): void {
    this.#mayBeStale = false;
    this.pool.discard(this.#connection as Connection);
    this.#connection = undefined;
    this.#dial();
  }

  #dial(): void {
    this.#dialing = new AbortController();
    this.pool.open(this.request, this.#dialing.signal).then(
      (connection) => (this.#resolve ? this.#send(connection) : this.pool.discard(connection)),
      (error) =>
        this.#cutOff({
          result: error instanceof DialError ? error.result : "connect_error",
          error: describeError(error),
        }),
    );
  }

  #send(connection: Connection): void {
    const { socket } = connection;
    const { body } = this.request;
    const head = this.#head;
    this.#connection = connection;
    connection.user = this;
    if (body.length <= COPIED_BYTES) {
      const whole = Buffer.allocUnsafe(head.length + body.length);
      body.copy(whole, whole.write(head, "latin1"));
      socket.write(whole);
      return;
    }
    socket.cork();
    socket.write(head, "latin1");
    socket.write(body);
    socket.uncork();
  }

  #cutOff(failure: Reply | undefined): void {
    if (!this.#resolve) return;
    if (this.#connection) this.pool.discard(this.#connection);
    this.#dialing?.abort();
    this.#finish(failure);
  }

  #finish(failure: Reply | undefined): void {
    const { status, headers, body, retryAfter } = this.#response;
    clearTimeout(this.#timer);
    this.#resolve?.(
      status ? { result: resultOf(status), status, headers: headers.toPairs(), body, retryAfter } : failure,
    );
    this.#resolve = undefined;
  }
}
