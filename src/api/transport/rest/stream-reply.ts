import { once } from "node:events";
import type { ServerResponse } from "node:http";
import type { DescField, DescMessage, Message } from "@bufbuild/protobuf";
import { writeMessage } from "../../../model/wire/write-reply.js";
import type { HttpResponse } from "../http.js";

interface StreamForm {
  schema: DescMessage;
  /** A bytes field whose values together are the reply: a file that the first message names. Else JSON lines. */
  bare?: DescField;
  headers: Record<string, string>;
  closed: AbortSignal;
}

/** Writes messages no faster than the client reads. It throws what the stream throws, before or after its head is sent. */
export async function sendStream(
  httpResponse: HttpResponse,
  messages: AsyncIterable<Message>,
  { schema, bare, headers, closed }: StreamForm,
) {
  const response = httpResponse as ServerResponse;
  for await (const message of messages) {
    const fields = message as unknown as Record<string, string>;
    if (!response.headersSent) {
      const file = {
        "content-type": fields.contentType,
        "content-disposition": `attachment; filename="${fields.fileName}"`,
      };
      const content = bare ? file : { "content-type": "application/x-ndjson" };
      response.writeHead(200, { ...headers, ...content, "cache-control": "no-store", "x-accel-buffering": "no" });
    }
    const hasRoom =
      closed.aborted || response.write(bare ? fields[bare.localName] : `${writeMessage(schema, message)}\n`);
    if (!hasRoom) await once(response, "drain", { signal: closed }).catch(() => {});
    if (closed.aborted) return;
  }
  response.end();
}
