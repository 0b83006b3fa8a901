// Reads an HTTP/1.1 response. A receiver is a stranger, and the usual clients keep all that it sends of a head, and
// parse every line of it. This one keeps no more than an attempt's log holds, and stops after a bounded amount of work.
import { KIB } from "../../base/limits.js";
import { LoggedHeaders } from "../../model/custom-headers.js";

/** Of a response's heads, chunk sizes and trailers together. */
const MAX_LINES = 1000;
const MAX_HEAD_BYTES = 256 * KIB;
/** The rest of a longer line is skipped. */
const MAX_LINE_LENGTH = 9 * KIB;
/** A body up to this size is read to its end, which keeps the connection usable. */
const MAX_BODY_BYTES = 64 * KIB;

const STATUS_LINE = /^HTTP\/1\.([01]) +([1-9]\d\d)(?: |$)/;
const LINE_FEED = 0x0a;
const NO_BODY = Buffer.alloc(0);

type Stage = "status" | "headers" | "body" | "chunk size" | "chunk" | "chunk end" | "trailers";

/** `reusable`: the connection can carry another request. `unusable`: it cannot, and nothing more needs to be read. */
export type Ending = "reusable" | "unusable";

/** `trim` would also take the byte 0xA0, with which many a letter ends in UTF-8. */
function withoutPadding(line: string, start: number): string {
  let [from, to] = [start, line.length];
  while (line[from] === " " || line[from] === "\t") from++;
  while (to > from && (line[to - 1] === " " || line[to - 1] === "\t")) to--;
  return line.slice(from, to);
}

export class ResponseReader {
  /** Once the final head has arrived, or as much of it as is read. */
  status?: number;
  headers = new LoggedHeaders();
  retryAfter?: string;
  /** How long the server keeps an idle connection, if it says so. */
  keepAliveSeconds?: number;
  /** Why it has no status, after an `unusable` ending. */
  problem?: string;

  #stage: Stage = "status";
  #headStatus = 0;
  #partialLine = "";
  #lines = 0;
  #headBytes = 0;
  #hasCoding = false;
  #isChunked = false;
  #mustClose = false;
  /** What is left of the body or the chunk. Infinite for a body that ends with the connection. */
  #bytesLeft = Number.POSITIVE_INFINITY;
  #bodyBytes = 0;
  readonly #kept: Buffer[] = [];

  constructor(private readonly keptBytes: number) {}

  /** The body's first bytes. */
  get body(): Buffer {
    return this.#kept.length > 1 ? Buffer.concat(this.#kept) : (this.#kept[0] ?? NO_BODY);
  }

  /** Nothing while more is expected. */
  read(data: Buffer): Ending | undefined {
    for (let at = 0; at < data.length; ) {
      let ending: Ending | undefined;
      if (this.#stage === "body" || this.#stage === "chunk") {
        const length = Math.min(this.#bytesLeft, data.length - at);
        ending = this.#readBody(data, at, length);
        at += length;
      } else {
        const feed = data.indexOf(LINE_FEED, at);
        const end = feed < 0 ? data.length : feed;
        const room = MAX_LINE_LENGTH - this.#partialLine.length;
        this.#partialLine += data.toString("latin1", at, Math.min(end, at + room));
        this.#headBytes += Math.min(end + 1, data.length) - at;
        at = end + 1;
        if (this.#headBytes > MAX_HEAD_BYTES || (feed >= 0 && ++this.#lines > MAX_LINES)) return this.#giveUp();
        if (feed >= 0) ending = this.#readLine(this.#takeLine());
      }
      if (ending) return at < data.length || this.#mustClose ? "unusable" : ending;
    }
    return undefined;
  }

  #takeLine(): string {
    const line = this.#partialLine;
    this.#partialLine = "";
    // What was skipped may have said where the body ends.
    if (line.length === MAX_LINE_LENGTH) this.#mustClose = true;
    return line.endsWith("\r") ? line.slice(0, -1) : line;
  }

  #giveUp(): Ending {
    if (this.#headStatus >= 200) this.status = this.#headStatus;
    return this.#fail("the answer has too many or too long lines before its status");
  }

  #fail(problem: string): Ending {
    this.problem = problem;
    return "unusable";
  }

  #readLine(line: string): Ending | undefined {
    switch (this.#stage) {
      case "status":
        return line === "" ? undefined : this.#readStatus(line);
      case "headers":
        return line === "" ? this.#endHead() : void this.#readHeader(line);
      case "chunk size":
        if (!/^[\da-f]{1,12}[ \t]*(;|$)/i.test(line)) return "unusable";
        this.#bytesLeft = Number.parseInt(line, 16);
        this.#stage = this.#bytesLeft > 0 ? "chunk" : "trailers";
        return undefined;
      case "chunk end":
        this.#stage = "chunk size";
        return line === "" ? undefined : "unusable";
      default:
        return line === "" ? "reusable" : undefined;
    }
  }

  #readStatus(line: string): Ending | undefined {
    const [, minorVersion, status] = STATUS_LINE.exec(line) ?? [];
    if (!status) return this.#fail("the answer is not HTTP/1.1");
    if (status === "101") return this.#fail("the receiver switched to another protocol");
    this.#headStatus = Number(status);
    this.#mustClose ||= minorVersion === "0";
    this.#stage = "headers";
    return undefined;
  }

  #readHeader(line: string): void {
    if (this.#headStatus < 200) return;
    const colon = line.indexOf(":");
    const name = line.slice(0, Math.max(0, colon)).toLowerCase();
    // Where such a line leaves the body's end is anyone's guess.
    if (name === "" || name !== name.trim()) this.#mustClose = true;
    if (name === "") return;
    const value = withoutPadding(line, colon + 1);
    this.headers.add(name, value);
    if (name === "content-length") {
      const isFirst = this.#bytesLeft === Number.POSITIVE_INFINITY;
      if (isFirst && /^\d{1,15}$/.test(value)) this.#bytesLeft = Number(value);
      else this.#mustClose = true;
    } else if (name === "connection") this.#mustClose ||= /close/i.test(value);
    else if (name === "keep-alive")
      this.keepAliveSeconds = Number(/timeout=(\d+)/i.exec(value)?.[1] ?? Number.POSITIVE_INFINITY);
    else if (name === "retry-after") this.retryAfter = value;
    else if (name === "transfer-encoding") {
      this.#hasCoding = true;
      this.#isChunked = /(^|,)\s*chunked$/i.test(value);
    }
  }

  #endHead(): Ending | undefined {
    const status = this.#headStatus;
    this.#stage = status < 200 ? "status" : this.#isChunked ? "chunk size" : "body";
    if (status < 200) return undefined;
    this.status = status;
    const hasLength = this.#bytesLeft !== Number.POSITIVE_INFINITY;
    if (hasLength && this.#hasCoding) this.#mustClose = true;
    if (status !== 204 && status !== 304) return !this.#isChunked && this.#bytesLeft === 0 ? "reusable" : undefined;
    // These have no body. One that is sent all the same would be read as the next request's answer.
    return this.#hasCoding || (hasLength && this.#bytesLeft > 0) ? "unusable" : "reusable";
  }

  #readBody(data: Buffer, at: number, length: number): Ending | undefined {
    const wanted = Math.min(length, this.keptBytes - this.#bodyBytes);
    // A copy, since a part of `data` would keep all of it in memory.
    if (wanted > 0) this.#kept.push(Buffer.from(data.subarray(at, at + wanted)));
    this.#bodyBytes += length;
    this.#bytesLeft -= length;
    if (this.#bodyBytes > MAX_BODY_BYTES) return "unusable";
    if (this.#bytesLeft === 0 && this.#stage === "body") return "reusable";
    if (this.#bytesLeft === 0) this.#stage = "chunk end";
    return undefined;
  }
}
