// Just enough HTTP/2 for one call at a time. `node:http2` would take CPU from the service under test.
import { BinaryWriter, WireType } from "@bufbuild/protobuf/wire";
import { encodeEnvelope } from "@connectrpc/connect/protocol";
import { PublishEventRequestSchema } from "../gen/hookwright/v1/event_pb.js";
import { EVENT_TYPE, payloadOf } from "./payload.js";
import { openLine, type Publisher, type Target } from "./publisher.js";

const PREFACE = Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
const [DATA, HEADERS, RST_STREAM, SETTINGS, WINDOW_UPDATE] = [0, 1, 3, 4, 8];
const [END_STREAM, ACK, END_HEADERS] = [1, 1, 4];
const FRAME_HEAD = 9;
/** Where a connection's own table of headers begins, newest first. */
const FIRST_DYNAMIC_INDEX = 62;

function frame(type: number, flags: number, stream: number, payload: Uint8Array = Buffer.alloc(0)): Uint8Array[] {
  const head = Buffer.allocUnsafe(FRAME_HEAD);
  head.writeUInt32BE(payload.length * 256 + type);
  head.writeUInt8(flags, 4);
  head.writeUInt32BE(stream, 5);
  return [head, payload];
}

function requestOf(serial: number): Uint8Array {
  const { payloadJson, type } = PublishEventRequestSchema.field;
  const writer = new BinaryWriter();
  writer.tag(payloadJson.number, WireType.LengthDelimited).bytes(Buffer.from(payloadOf(serial)));
  writer.tag(type.number, WireType.LengthDelimited).bytes(Buffer.from(EVENT_TYPE));
  return encodeEnvelope(0, writer.finish());
}

export function connectGrpc({ port, apiKeys }: Target): Publisher {
  const headers = Object.entries({
    ":method": "POST",
    ":scheme": "http",
    ":path": "/hookwright.v1.EventService/PublishEvent",
    ":authority": `127.0.0.1:${port}`,
    "content-type": "application/grpc",
    te: "trailers",
    authorization: `Bearer ${apiKeys[0]}`,
  });
  // As any client does, it spells the headers out once, and then names them by their place in the table.
  const spelled = Buffer.from(
    headers.map((pair) => `\x40${pair.map((text) => String.fromCharCode(text.length) + text).join("")}`).join(""),
    "latin1",
  );
  const indexed = Buffer.from(headers.map((_, index) => 0x80 | (FIRST_DYNAMIC_INDEX + headers.length - 1 - index)));

  const { socket, ask, answer } = openLine<boolean>(port);
  socket.write(
    Buffer.concat([PREFACE, ...frame(SETTINGS, 0, 0), ...frame(WINDOW_UPDATE, 0, 0, Buffer.from([0x7f, 0, 0, 0]))]),
  );
  let stream = -1;
  let unread: Buffer = Buffer.alloc(0);
  // A refusal has no message.
  let hasMessage = false;
  socket.on("data", (data: Buffer) => {
    unread = unread.length > 0 ? Buffer.concat([unread, data]) : data;
    while (unread.length >= FRAME_HEAD && unread.length >= FRAME_HEAD + unread.readUIntBE(0, 3)) {
      const [length, type, flags] = [unread.readUIntBE(0, 3), unread.readUInt8(3), unread.readUInt8(4)];
      const isOurs = unread.readUInt32BE(5) === stream;
      unread = unread.subarray(FRAME_HEAD + length);
      if (type === SETTINGS && !(flags & ACK)) socket.write(Buffer.concat(frame(SETTINGS, ACK, 0)));
      if (isOurs && type === DATA && length > 0) hasMessage = true;
      if (isOurs && (type === RST_STREAM || (type === HEADERS && flags & END_STREAM))) answer(hasMessage);
    }
  });

  return {
    async publish([serial = 0]) {
      stream += 2;
      hasMessage = false;
      const head = frame(HEADERS, END_HEADERS, stream, stream === 1 ? spelled : indexed);
      const isStored = await ask(Buffer.concat([...head, ...frame(DATA, END_STREAM, stream, requestOf(serial))]));
      return isStored ? [] : ["a gRPC error"];
    },
    close: () => void socket.destroy(),
  };
}
