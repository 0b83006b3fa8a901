import { create } from "@bufbuild/protobuf";
import { expect, test } from "vitest";
import { Health } from "../../gen/grpc/health/v1/health_pb.js";
import { createGate } from "../../src/api/auth/access.js";
import { sourceAddressOf } from "../../src/api/transport/source-address.js";
import { parseNetwork } from "../../src/net/address-guard.js";

test.each([
  { kind: "anonymous" },
  { kind: "operator" },
  { kind: "api_key", id: "key_1", project: "default", scopes: ["publish", "read", "manage"], isTest: false },
  { kind: "user", id: "usr_1" },
  { kind: "portal", id: "app_1", project: "default", readOnly: false },
])("an RPC that declares no access is refused to the caller $kind", async (caller) => {
  // A real RPC without the option. The refusal needs no store.
  const method = Health.method.check;
  const gate = createGate(undefined, undefined, "default");
  expect(gate.isPublic(method)).toBe(false);
  await expect(gate.authorize(method, { caller, header: () => undefined }, create(method.input))).rejects.toThrow(
    "Check declares no access",
  );
});

test.each([
  ["192.0.2.1", "198.51.100.1", "192.0.2.1"],
  ["10.0.0.1", undefined, "10.0.0.1"],
  ["10.0.0.1", "198.51.100.1", "198.51.100.1"],
  ["::ffff:10.0.0.1", "2001:db8::1", "2001:db8::1"],
  ["10.0.0.1", "203.0.113.9, 198.51.100.1 , 10.0.0.2", "198.51.100.1"],
  ["10.0.0.1", "198.51.100.1, unknown", "10.0.0.1"],
  ["10.0.0.1", "198.51.100.1:4711", "198.51.100.1"],
  ["10.0.0.1", "[2001:db8::1]:4711", "2001:db8::1"],
  ["10.0.0.1", "::ffff:198.51.100.1", "198.51.100.1"],
])("trusting 10.0.0.0/8, a request from %s, forwarded for %s, is from %s", (remoteAddress, forwarded, expected) => {
  const request = { socket: { remoteAddress }, headers: { "x-forwarded-for": forwarded } };
  expect(sourceAddressOf(request, [parseNetwork("10.0.0.0/8")])).toBe(expected);
});
