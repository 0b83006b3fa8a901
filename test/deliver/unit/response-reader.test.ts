import { request } from "node:http";
import { Duplex } from "node:stream";
import fc from "fast-check";
import { expect, test } from "vitest";
import { KIB, LIMITS } from "../../../src/base/limits.js";
import { ResponseReader } from "../../../src/destinations/http/response-reader.js";
import { damaged, fuzzRuns } from "../../support/fuzzing.js";
import { forAll } from "./property.js";

const KEPT_BYTES = 64;

/** Reads pieces until the reader has had enough. A byte that comes after that closes the connection, as in the pool. */
function readPieces(pieces: string[]) {
  const reader = new ResponseReader(KEPT_BYTES);
  let ending: string | undefined;
  for (const piece of pieces.filter(Boolean)) ending = ending ? "unusable" : reader.read(Buffer.from(piece, "latin1"));
  const { status, retryAfter, keepAliveSeconds, problem } = reader;
  const [headers, body] = [reader.headers.toPairs(), reader.body.toString("latin1")];
  return { ending, status, headers, body, retryAfter, keepAliveSeconds, problem };
}

const read = (text: string) => readPieces([text]);
const piecesOf = (text: string, length: number) => text.match(new RegExp(`.{1,${length}}`, "gs"));
const headOf = (status: number, ...lines: string[]) => [`HTTP/1.1 ${status} Words`, ...lines, "", ""].join("\r\n");
const CHUNKED = "Transfer-Encoding: chunked";

function cutAt(text: string, places: number[]): string[] {
  const cuts = places.map((place) => place % (text.length + 1)).sort((a, b) => a - b);
  return [0, ...cuts].map((from, index) => text.slice(from, cuts[index]));
}

/** What Node's own client makes of the same bytes, on a connection that ends after them. */
function readWithNode(text: string) {
  const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  return new Promise((resolve, reject) => {
    request({ method: "POST", createConnection: () => socket }, (response) => {
      const { statusCode: status, headers } = response;
      response.toArray().then((chunks) => resolve({ status, headers, body: Buffer.concat(chunks) }), reject);
    })
      .on("error", reject)
      .end(() => socket.push(Buffer.from(text, "latin1")) && socket.push(null));
  });
}

const bytes = fc.string({ unit: fc.nat(255).map((code) => String.fromCharCode(code)), maxLength: 50, size: "max" });
const headerLines = fc.array(
  fc.stringMatching(/^[xX]-[a-cA-C]:[ \t]{0,2}[!-~\xa0\xe9]([ -~]{0,12}[!-~\xa0\xe9])?[ \t]{0,2}$/),
  { maxLength: 5 },
);

const FRAMINGS = {
  length: ({ parts }) => [[`Content-Length: ${parts.join("").length}`], parts.join("")],
  close: ({ parts }) => [[], parts.join("")],
  chunks({ parts, extension, trailers }) {
    const chunks = parts.filter(Boolean).map((part) => `${part.length.toString(16)}${extension}\r\n${part}\r\n`);
    return [[CHUNKED], [`${chunks.join("")}0${extension}`, ...trailers, "", ""].join("\r\n")];
  },
};

const answers = fc
  .record({
    interim: fc.array(fc.tuple(fc.constantFrom(100, 102, 103), headerLines), { maxLength: 2 }),
    status: fc.constantFrom(200, 201, 204, 301, 304, 404, 429, 503, 799),
    lines: headerLines,
    closes: fc.boolean(),
    framing: fc.constantFrom("length", "close", "chunks"),
    parts: fc.array(bytes, { maxLength: 4 }),
    extension: fc.constantFrom("", ";a", ";a=b;c=d", ';a="b; c"'),
    trailers: headerLines,
  })
  .map((plan) => {
    const hasBody = plan.status !== 204 && plan.status !== 304;
    const [framingLines, body] = hasBody ? FRAMINGS[plan.framing](plan) : [[], ""];
    const heads = plan.interim.map(([status, lines]) => headOf(status, ...lines));
    heads.push(headOf(plan.status, ...plan.lines, ...framingLines, ...(plan.closes ? ["Connection: close"] : [])));
    const ending = hasBody && plan.framing === "close" ? undefined : plan.closes ? "unusable" : "reusable";
    return { text: heads.join("") + body, ending };
  });
const soundTexts = answers.map(({ text }) => text);
const anyTexts = fc.oneof(soundTexts, damaged(soundTexts, "\r\n :;0f\0\xff"), bytes);

test("a sound answer reads as it does in Node's client", async () => {
  const property = fc.asyncProperty(answers, async ({ text, ending }) => {
    const [own, { status, headers, body }] = [read(text), await readWithNode(text)];
    expect(own).toMatchObject({ ending, status, body: body.toString("latin1", 0, KEPT_BYTES) });
    expect(Object.fromEntries(own.headers.map(({ name, value }) => [name, value]))).toEqual(headers);
  });
  await fc.assert(property, fuzzRuns(200));
});

test("any bytes, however they are split, give one result and never throw", () => {
  forAll(anyTexts, fc.array(fc.nat()), (text, places) => {
    const whole = read(text);
    expect(readPieces(cutAt(text, places))).toEqual(whole);
    expect(readPieces([...text])).toEqual(whole);
    if (whole.ending && !whole.status) expect(whole).toMatchObject({ ending: "unusable", problem: expect.any(String) });
  });
});

test("an answer that is cut short, or followed by more, leaves no connection to reuse", () => {
  forAll(soundTexts, fc.nat(), (text, place) => {
    expect(read(text.slice(0, place % text.length)).ending).toBeUndefined();
    expect(read(`${text}\n`).ending).not.toBe("reusable");
  });
});

test.for([
  ["two lengths", `${headOf(200, "Content-Length: 2", "Content-Length: 9")}ok`],
  ["a list of lengths", `${headOf(200, "Content-Length: 2, 2")}ok`],
  ["a signed length", `${headOf(200, "Content-Length: +2")}ok`],
  ["a space before a colon", `${headOf(200, "Content-Length: 2", "Transfer-Encoding : chunked")}ok`],
  ["a folded line", `${headOf(200, "Content-Length: 2", " 0")}ok`],
  ["a length beside chunks", `${headOf(200, "Content-Length: 50", CHUNKED)}0\r\n\r\n`],
  ["a length beside another coding", `${headOf(200, "Transfer-Encoding: gzip", "Content-Length: 2")}ok`],
  ["a length that is cut off with its line", `${headOf(200, `Content-Length: 2${" ".repeat(10 * KIB)}0`)}ok`],
  ["a 204 that announces a body", headOf(204, "Content-Length: 2")],
  ["a 304 that announces chunks", headOf(304, CHUNKED)],
  ["a chunk longer than its size", `${headOf(200, CHUNKED)}1\r\nok\r\n0\r\n\r\n`],
  ["a chunk size that is no number", `${headOf(200, CHUNKED)}-0\r\n\r\n`],
  ["HTTP/1.0", headOf(200, "Content-Length: 0").replace("1.1", "1.0")],
])("with %s the status counts, and the connection is not reused", ([, text]) => {
  const { status, ending } = read(text);
  expect(status).toBe(Number(text.slice(9, 12)));
  expect(ending).not.toBe("reusable");
});

test.for([[headOf(101)], [headOf(99)], ["HTTP/2 200\r\n\r\n"], ["SSH-2.0-OpenSSH\r\n"]])(
  "%j is no answer",
  ([text]) => {
    expect(read(text)).toMatchObject({ ending: "unusable", status: undefined });
  },
);

test("the hints of the final head are read, and an interim one's are not", () => {
  const interim = headOf(103, "Retry-After: 1", "Content-Length: 7", "Connection: close");
  const final = headOf(204, "Retry-After: 30", "Keep-Alive: max=9, timeout=5", "Content-Length: 0");
  expect(read(interim + final)).toMatchObject({ ending: "reusable", retryAfter: "30", keepAliveSeconds: 5 });
});

test.for([
  ["blank lines", "", "\r\n", undefined],
  ["interim answers", "", headOf(100), undefined],
  ["a status line", "HTTP/1.1 200 ", "a", undefined],
  ["headers", "HTTP/1.1 200 OK\r\n", "a:\r\n", 200],
  ["a header", "HTTP/1.1 200 OK\r\na: ", "a", 200],
  ["a body", headOf(200), "a", 200],
  ["chunks", headOf(200, CHUNKED), "1\r\na\r\n", 200],
  ["a chunk", `${headOf(200, CHUNKED)}ffffffffffff\r\n`, "a", 200],
  ["a chunk's extension", `${headOf(200, CHUNKED)}1;`, "a", 200],
  ["trailers", `${headOf(200, CHUNKED)}0\r\n`, "a: b\r\n", 200],
])("%s without end: reading stops, and little is kept", ([, start, repeated, status]) => {
  const text = start + repeated.repeat((257 * KIB) / repeated.length);
  const result = readPieces(piecesOf(text, 1000));
  expect(result).toMatchObject({ ending: "unusable", status });
  expect(result.body.length).toBeLessThanOrEqual(KEPT_BYTES);
  expect(JSON.stringify(result.headers).length).toBeLessThanOrEqual(LIMITS.responseHeaderBytes);
});

test.for([
  ["head", headOf(204, ...Array(25).fill(`a: ${"b".repeat(8 * KIB)}`)), "reusable"],
  ["body", headOf(200, `Content-Length: ${64 * KIB}`) + "a".repeat(64 * KIB), "reusable"],
  ["body", headOf(200, `Content-Length: ${65 * KIB}`) + "a".repeat(65 * KIB), "unusable"],
])("the bound on a %s does not depend on the size of its pieces", ([, text, ending]) => {
  expect([read(text).ending, readPieces(piecesOf(text, 2)).ending]).toEqual([ending, ending]);
});
