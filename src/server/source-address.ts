import { isIP } from "node:net";
import { isInNetworks, type Network } from "../deliver/address-guard.js";
import { type HttpRequest, headerOf } from "./http.js";

/** The nearest address on a request's way that is not a trusted proxy's. Anyone can write the rest of the list. */
export function sourceAddressOf(request: HttpRequest, trustedProxies: Network[]): string {
  let address = (request.socket?.remoteAddress ?? "").replace(/^::ffff:(?=\d+\.)/, "");
  const forwarded = headerOf(request, "x-forwarded-for")?.split(",") ?? [];
  while (isIP(address) && isInNetworks(address, trustedProxies)) {
    const before = forwarded.pop()?.trim() ?? "";
    if (!isIP(before)) break;
    address = before;
  }
  return address;
}
