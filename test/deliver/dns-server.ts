import { createSocket } from "node:dgram";
import { once } from "node:events";

const HEADER_BYTES = 12;
const TYPE_A = 1;

/** A name's addresses are 127.0.0.n for each n that it lists, so no answer can lead off this machine. */
type Zone = (name: string) => number[] | "hang" | undefined | Promise<number[]>;

/** A DNS server on loopback. A name that the zone does not know is denied. */
export async function startDnsServer(zone: Zone) {
  const socket = createSocket("udp4");
  const asked = new Set<string>();
  socket.on("message", async (query, peer) => {
    const labels = [];
    let at = HEADER_BYTES;
    for (; query[at] > 0; at += query[at] + 1) labels.push(query.toString("latin1", at + 1, at + 1 + query[at]));
    const name = labels.join(".").toLowerCase();
    asked.add(name);
    const hosts = await zone(name);
    if (hosts === "hang") return;

    const records = (query.readUInt16BE(at + 1) === TYPE_A ? (hosts ?? []) : []).map((host) =>
      Buffer.from([0xc0, HEADER_BYTES, 0, TYPE_A, 0, 1, 0, 0, 0, 0, 0, 4, 127, 0, 0, host]),
    );
    const header = Buffer.from([query[0], query[1], 0x81, hosts ? 0x80 : 0x83, 0, 1, 0, records.length, 0, 0, 0, 0]);
    socket.send(Buffer.concat([header, query.subarray(HEADER_BYTES, at + 5), ...records]), peer.port, peer.address);
  });
  await once(socket.bind(0, "127.0.0.1"), "listening");
  return { address: `127.0.0.1:${socket.address().port}`, asked, close: () => void socket.close() };
}
