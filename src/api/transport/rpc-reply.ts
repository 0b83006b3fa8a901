// Sends a large unary reply of Connect or gRPC-Web. Connect's handler would write it in one go, and keep the message
// beside its bytes until the client has read them. So it is handed an empty message, whose bytes are then replaced.
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { DescMessage, Message } from "@bufbuild/protobuf";
import { compressedFlag, encodeEnvelope, type UniversalServerResponse } from "@connectrpc/connect/protocol";
import { paced } from "../../base/pacing.js";
import { type HttpRequest, headerOf } from "./http.js";
import { writingBinary, writingStandardJson } from "./large-replies.js";
import type { MessageForm } from "./rpc-request.js";

const compress = promisify(gzip);

const acceptsGzip = (request: HttpRequest, { isEnveloped }: MessageForm): boolean =>
  (headerOf(request, isEnveloped ? "grpc-accept-encoding" : "accept-encoding") ?? "").split(/\s*,\s*/).includes("gzip");

/** The reply's bytes as they are sent. */
export async function writeLargeReply(
  request: HttpRequest,
  form: MessageForm,
  { tenant, schema, message }: { tenant: string; schema: DescMessage; message: Message },
): Promise<Uint8Array> {
  const plain = await paced(tenant, (form.isJson ? writingStandardJson : writingBinary)(schema, message));
  const isCompressed = acceptsGzip(request, form);
  const bytes = isCompressed ? await compress(plain) : plain;
  return form.isEnveloped ? encodeEnvelope(isCompressed ? compressedFlag : 0, bytes) : bytes;
}

/** Puts what `take` gives, if anything, in place of the message. The call may not run until the body is first read. */
export function withLargeReply(
  reply: UniversalServerResponse,
  request: HttpRequest,
  form: MessageForm,
  take: () => Uint8Array | undefined,
): UniversalServerResponse {
  const { status, header, body: chunks } = reply;
  if (status !== 200 || !header || !chunks) return reply;
  async function* replaced(header: Headers, chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    for await (const chunk of chunks) {
      // An envelope with a flag holds the trailers.
      const large = form.isEnveloped && chunk[0] !== 0 ? undefined : take();
      if (large && !form.isEnveloped) header.set("content-length", String(large.length));
      if (large && acceptsGzip(request, form))
        header.set(form.isEnveloped ? "grpc-encoding" : "content-encoding", "gzip");
      yield large ?? chunk;
    }
  }
  return { ...reply, body: replaced(header, chunks) };
}
