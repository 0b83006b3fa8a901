import fc from "fast-check";
import { expect, test } from "vitest";
import { parseNetwork, refusalOf } from "../../../src/net/address-guard.js";
import { forAll } from "./property.js";

const rules = (networks = [], allowHttp = false) => ({ allowNetworks: networks.map(parseNetwork), allowHttp });

test.for([
  ...["0.0.0.0", "0.1.2.3", "127.0.0.1", "127.255.255.255", "10.0.0.0", "172.16.0.0", "172.31.255.255", "192.168.1.1"],
  ...["100.64.0.1", "100.100.100.200", "169.254.169.254", "168.63.129.16", "192.0.0.192", "192.0.2.1", "198.18.0.1"],
  ...["198.51.100.1", "203.0.113.1", "224.0.0.1", "240.0.0.1", "255.255.255.255"],
  ...[
    "::",
    "::1",
    "fe80::1",
    "fe80::1%eth0",
    "fec0::1",
    "fc00::1",
    "fd00:ec2::254",
    "ff02::1",
    "100::1",
    "2001:db8::1",
  ],
  ...[
    "::ffff:10.0.0.1",
    "::ffff:7f00:1",
    "::a00:1",
    "::ffff:0:a00:1",
    "64:ff9b::a00:1",
    "64:ff9b:1::1",
    "2002:a00:1::",
    "2001::1",
  ],
])("%s is not public", (address) => {
  expect(refusalOf(address, true, rules([], true))).toContain("HOOKWRIGHT_ALLOW_NETWORKS");
});

test.for(["1.1.1.1", "11.0.0.0", "100.128.0.0", "172.15.255.255", "172.32.0.0", "2606:4700::1111", "64:ff9b::101:101"])(
  "%s is public, and needs TLS unless plain HTTP is allowed",
  (address) => {
    expect(refusalOf(address, true, rules())).toBeUndefined();
    expect(refusalOf(address, false, rules())).toContain("HOOKWRIGHT_ALLOW_HTTP");
    expect(refusalOf(address, false, rules([], true))).toBeUndefined();
  },
);

test.for([
  ["10.1.0.0/16", "10.1.255.255", "10.2.0.0"],
  ["10.0.0.5", "10.0.0.5", "10.0.0.6"],
  ["fd00::/8", "fd12::1", "fc00::1"],
  ["0.0.0.0/0", "::ffff:10.0.0.1", "::1"],
  ["::/0", "::1", "::ffff:127.0.0.1"],
])("allowing %s admits %s without TLS, and not %s", ([network, inside, outside]) => {
  expect(refusalOf(inside, false, rules([network]))).toBeUndefined();
  expect(refusalOf(outside, true, rules([network]))).toContain("not a public address");
});

test("an IPv4 address is judged the same inside an IPv6 one", () => {
  forAll(fc.ipV4(), fc.constantFrom("::ffff:", "64:ff9b::"), fc.boolean(), (address, prefix, isTls) => {
    const some = rules(["10.0.0.0/8"]);
    expect(refusalOf(prefix + address, isTls, some)).toBe(refusalOf(address, isTls, some));
  });
});

test.for(["", "10/8", "10.0.0.0/33", "010.0.0.0/8", "::/129", "localhost"])("%j is not a network", (text) => {
  expect(parseNetwork(text)).toBeUndefined();
});
