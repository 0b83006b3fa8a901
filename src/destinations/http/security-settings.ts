// An endpoint's OAuth2 and TLS settings.

import { createPrivateKey, X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";
import { ClientAuthSchema, type OAuth2Settings, type TlsSettings } from "../../../gen/hookwright/v1/endpoint_pb.js";
import { describeError, invalidField } from "../../base/errors.js";
import { type SecretBox, unlessDamaged } from "../../base/secret-box.js";
import type { EndpointDoc } from "../../model/endpoint.js";
import { MASK, sealedOrKept, toAddress } from "../../model/target-url.js";
import type { Patch } from "../../model/wire/patch.js";
import { numberOf, wordOf } from "../../model/wire/wire-values.js";

type SecurityPatch = Patch<{ oauth2?: unknown; tls?: unknown }>;

/** Also one that was cut short, so that it is refused and not skipped. */
const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*(-----END CERTIFICATE-----)?/g;

export function patchOAuth2(
  stored: EndpointDoc["oauth2"],
  sent: OAuth2Settings | undefined,
  patch: SecurityPatch,
  box: SecretBox,
): EndpointDoc["oauth2"] {
  const address = sent?.tokenUrl ? toAddress("oauth2.token_url", sent.tokenUrl, box) : undefined;
  if (address?.credentials)
    throw invalidField("oauth2.token_url", "must not hold credentials: use client_id and client_secret");
  const merged = patch.merge<Partial<NonNullable<EndpointDoc["oauth2"]>>>("oauth2", stored, {
    tokenUrl: address?.url,
    clientId: sent?.clientId,
    clientSecret: sealedOrKept("oauth2.client_secret", sent?.clientSecret, stored?.clientSecret, box),
    scope: sent?.scope || undefined,
    audience: sent?.audience || undefined,
    clientAuth: wordOf(ClientAuthSchema, sent?.clientAuth),
  });
  if (!merged) return undefined;
  const { tokenUrl, clientId, clientSecret } = merged;
  if (!tokenUrl) throw invalidField("oauth2.token_url", "is required");
  if (!clientId) throw invalidField("oauth2.client_id", "is required");
  if (!clientSecret) throw invalidField("oauth2.client_secret", "is required");
  return { ...merged, tokenUrl, clientId, clientSecret };
}

function readCertificates(field: string, pem: string): X509Certificate[] {
  const blocks = pem.match(PEM_CERTIFICATE) ?? [];
  if (/PRIVATE KEY/.test(pem)) throw invalidField(field, "holds a private key, which belongs in tls.client_key");
  if (blocks.length === 0) throw invalidField(field, "must be PEM text that starts with -----BEGIN CERTIFICATE-----");
  return blocks.map((block, index) => {
    try {
      return new X509Certificate(block);
    } catch (error) {
      throw invalidField(field, `certificate ${index + 1} cannot be read (${describeError(error)})`);
    }
  });
}

function checkClientPair(cert: string, key: string): void {
  const [leaf] = readCertificates("tls.client_certificate", cert) as [X509Certificate];
  if (Date.parse(leaf.validTo) < Date.now()) throw invalidField("tls.client_certificate", `expired on ${leaf.validTo}`);
  let isPair: boolean;
  try {
    isPair = leaf.checkPrivateKey(createPrivateKey({ key, passphrase: "" }));
    if (isPair) createSecureContext({ cert, key });
  } catch (error) {
    throw invalidField(
      "tls.client_key",
      `must be a usable private key in PEM, not encrypted (${describeError(error)})`,
    );
  }
  if (!isPair)
    throw invalidField("tls.client_key", "is not the key of the first certificate in tls.client_certificate");
}

/** As a Windows tool may have saved it. */
const cleanPem = (text: string | undefined): string | undefined => text?.trim().replaceAll("\r\n", "\n") || undefined;

export function patchTls(
  stored: EndpointDoc["tls"],
  sent: TlsSettings | undefined,
  patch: SecurityPatch,
  box: SecretBox,
): EndpointDoc["tls"] {
  const tls = patch.merge("tls", stored, {
    clientCertificate: cleanPem(sent?.clientCertificate),
    clientKey: sealedOrKept("tls.client_key", cleanPem(sent?.clientKey), stored?.clientKey, box),
    caCertificate: cleanPem(sent?.caCertificate),
  });
  const { clientCertificate, clientKey, caCertificate } = tls ?? {};
  if (!clientCertificate !== !clientKey)
    throw invalidField(
      clientKey ? "tls.client_certificate" : "tls.client_key",
      "is required with the other half of the pair",
    );
  // What is stored and not touched is not checked again, so that an expired certificate blocks no other edit.
  if (caCertificate && sent?.caCertificate) readCertificates("tls.ca_certificate", caCertificate);
  if (clientCertificate && clientKey && (sent?.clientCertificate || sent?.clientKey)) {
    checkClientPair(clientCertificate, unlessDamaged(() => box.open(clientKey)) ?? "");
  }
  return tls;
}

export const securityView = ({ oauth2, tls }: EndpointDoc) => ({
  oauth2: oauth2 && {
    ...oauth2,
    clientSecret: MASK,
    clientAuth: numberOf(ClientAuthSchema, oauth2.clientAuth ?? "basic"),
  },
  tls: tls && { ...tls, clientKey: tls.clientKey && MASK },
});
