import { createPublicKey, generateKeyPairSync, verify } from "node:crypto";
import { passesBoth, passesStandard } from "../deliver/verifiers.js";
import { testWithTeam } from "../routing/harness.js";
import { expectBadField } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";

const node = useNode();
const test = testWithTeam(node).concurrent;
const ED25519 = { signature_scheme: "ed25519" };

function passesEd25519({ headers, body }, publicKey: string) {
  const x = Buffer.from(publicKey.replace(/^whpk_/, ""), "base64").toString("base64url");
  const key = createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x } });
  const signed = Buffer.from(`${headers["webhook-id"]}.${headers["webhook-timestamp"]}.${body}`);
  return [...headers["webhook-signature"].matchAll(/v1a,(\S+)/g)].some(([, signature]) =>
    verify(null, signed, key, Buffer.from(signature, "base64")),
  );
}

async function nextArrival(team, { id }) {
  const count = team.arrivalsAt("a").length;
  await team.publish({ endpoint_id: id, payload: "ü" });
  return (await team.awaitArrivalsAt("a", count + 1))[count];
}

test("the public key alone verifies a delivery, and no changed one", async ({ team, expect }) => {
  const endpoint = await team.endpoint("a", ED25519);
  const { public_key } = endpoint;
  expect([endpoint.secret.slice(0, 5), public_key.slice(0, 5)]).toEqual(["whsk_", "whpk_"]);
  expect(await team.get(endpoint.path)).toMatchObject({ ...ED25519, public_key, secret: null });
  const arrival = await nextArrival(team, endpoint);
  expect([arrival, { ...arrival, body: '"u"' }].map((each) => passesEd25519(each, public_key))).toEqual([true, false]);
});

test("a supplied key may be a seed, or a seed and its own public key", async ({ team, expect }) => {
  const { d, x } = generateKeyPairSync("ed25519").privateKey.export({ format: "jwk" });
  const [seed, half] = [d, x].map((text) => Buffer.from(text, "base64url"));
  const secretOf = (...parts) => `whsk_${Buffer.concat(parts).toString("base64")}`;
  for (const secret of [secretOf(seed), secretOf(seed, half)]) {
    const endpoint = await team.endpoint("a", { secret });
    expect(endpoint.public_key).toBe(`whpk_${half.toString("base64")}`);
    expect(passesEd25519(await nextArrival(team, endpoint), endpoint.public_key)).toBe(true);
  }
  for (const fields of [
    { ...ED25519, secret: "whsk_short" },
    { ...ED25519, secret: secretOf(half, seed) },
    { signature_scheme: "hmac", secret: secretOf(seed) },
  ]) {
    expectBadField(await team.request("POST", "/v1/endpoints", { url: team.receiver.url, ...fields }), "secret");
  }
});

test("a rotation keeps the scheme or changes it, and both sign during the grace", async ({ team, expect }) => {
  const endpoint = await team.endpoint("a");
  const rotate = (fields) => team.post(`${endpoint.path}/rotate-secret`, fields);
  const rotateTo = (secret) => team.request("POST", `${endpoint.path}/rotate-secret`, { secret });
  expectBadField(await rotateTo(`whsk_${"A".repeat(43)}=`), "secret");
  const first = await rotate(ED25519);
  const mixed = await nextArrival(team, endpoint);
  expect([passesBoth(mixed, endpoint.secret), passesEd25519(mixed, first.public_key)]).toEqual([true, true]);

  const second = await rotate({ grace_period_seconds: 0 });
  const pure = await nextArrival(team, endpoint);
  expect([first, second].map(({ public_key }) => passesEd25519(pure, public_key))).toEqual([false, true]);
  expect(passesStandard(pure, endpoint.secret)).toBe(false);
  expectBadField(await rotateTo("whsk_cut+short"), "secret");

  const third = await rotate({ signature_scheme: "hmac" });
  const back = await nextArrival(team, endpoint);
  expect([passesStandard(back, third.secret), passesEd25519(back, second.public_key)]).toEqual([true, true]);
  expect(await team.get(endpoint.path)).toMatchObject({ signature_scheme: "hmac", public_key: null });
});
