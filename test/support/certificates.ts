import { generate } from "selfsigned";

/** PEM text, under the names that Node's TLS options use. */
export interface Certificate {
  cert: string;
  key: string;
}

async function makeCertificate(name: string, options: Parameters<typeof generate>[1]): Promise<Certificate> {
  const made = await generate([{ name: "commonName", value: name }], {
    keyType: "ec",
    algorithm: "sha256",
    notBeforeDate: new Date(Date.now() - 60_000),
    ...options,
  });
  return { cert: made.cert, key: made.private };
}

/** A private certificate authority. Trust its `cert`. */
export async function createAuthority(name = "Test CA") {
  const ca = await makeCertificate(name, {
    extensions: [
      { name: "basicConstraints", cA: true, critical: true },
      { name: "keyUsage", keyCertSign: true, critical: true },
    ],
  });
  const altName = (host: string) => (/^[\d.]+$|:/.test(host) ? { type: 7, ip: host } : { type: 2, value: host });

  return {
    ...ca,
    issueServer: (hosts = ["localhost", "127.0.0.1"]) =>
      makeCertificate(hosts[0], {
        ca,
        extensions: [
          { name: "extKeyUsage", serverAuth: true },
          { name: "subjectAltName", altNames: hosts.map(altName) },
        ],
      }),
    issueClient: (commonName = "test client") =>
      makeCertificate(commonName, { ca, extensions: [{ name: "extKeyUsage", clientAuth: true }] }),
  };
}
