import { isIP } from "node:net";
import { isInNetworks, type Network } from "../../net/address-guard.js";
import { type HttpRequest, headerOf } from "./http.js";

/** Without the port that some proxies add, and with IPv4 in its own form. */
const bareAddress = (text = ""): string =>
  text
    .trim()
    .replace(/^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2")
    .replace(/^::ffff:(?=\d+\.)/, "");

/** The nearest address on a request's way that is not a trusted proxy's. Anyone can write the rest of the list. */
export function sourceAddressOf(request: HttpRequest, trustedProxies: Network[]): string {
  let address = bareAddress(request.socket?.remoteAddress);
  const forwarded = headerOf(request, "x-forwarded-for")?.split(",") ?? [];
  while (isIP(address) && isInNetworks(address, trustedProxies)) {
    const before = bareAddress(forwarded.pop());
    if (!isIP(before)) break;
    address = before;
  }
  return address;
}
