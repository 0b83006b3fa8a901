// How each provider signs, and where it names an event. To add one, add an entry and a value of the enum `Provider`.

import type { ProviderName, Verification } from "../../../model/hook.js";
import { standardKeyOf } from "../../../model/signing.js";

/** The members of a body that any provider's rules read, at its top or one level down. No others are built. */
export const SEEN_MEMBERS = ["id", "type", "event", "event_id", "challenge"] as const;

/** What a provider's rules can see of a request. */
export interface Seen {
  header(name: string | undefined): string | undefined;
  /** The body's members, if it is a JSON object. */
  json: Partial<Record<(typeof SEEN_MEMBERS)[number], unknown>>;
  settings: Partial<Verification>;
}

export interface Signed {
  /** The header that must hold the signature. */
  header: string;
  /** The signatures in that header, of which one must be right. */
  candidates(value: string): string[];
  /** The Ed25519 signatures in it, which alone count if the secret is a public key. */
  keyCandidates?(value: string): string[];
  encoding: "hex" | "base64";
  algorithm?: string;
  /** What is signed before the body. */
  lead?: string;
  /** Unix seconds, which must be recent. Null if the provider sends a time and it is missing. */
  time?: string | null;
}

export interface Provider {
  signed(seen: Seen): Signed;
  /** By default the secret's text. */
  key?(secret: string): Buffer;
  /** The same in a redelivery. */
  id(seen: Seen): unknown;
  type(seen: Seen): unknown;
  /** The answer to a request that only tests the URL. */
  handshake?(seen: Seen): object | undefined;
}

/** The parts of a header that start with `prefix`, without it. */
const after =
  (prefix: string, separator = ",") =>
  (value: string): string[] =>
    value
      .split(separator)
      .map((part) => part.trim())
      .filter((part) => part.startsWith(prefix))
      .map((part) => part.slice(prefix.length));

export const PROVIDERS: Record<ProviderName, Provider> = {
  stripe: {
    signed({ header }) {
      const time = after("t=")(header("stripe-signature") ?? "")[0] ?? null;
      return { header: "Stripe-Signature", candidates: after("v1="), encoding: "hex", time, lead: `${time}.` };
    },
    id: ({ json }) => json.id,
    type: ({ json }) => json.type,
  },
  github: {
    signed: () => ({ header: "X-Hub-Signature-256", candidates: after("sha256="), encoding: "hex" }),
    id: ({ header }) => header("x-github-delivery"),
    type: ({ header }) => header("x-github-event"),
  },
  shopify: {
    signed: () => ({ header: "X-Shopify-Hmac-SHA256", candidates: after(""), encoding: "base64" }),
    id: ({ header }) => header("x-shopify-webhook-id"),
    type: ({ header }) => header("x-shopify-topic"),
  },
  slack: {
    signed({ header }) {
      const time = header("x-slack-request-timestamp") ?? null;
      return { header: "X-Slack-Signature", candidates: after("v0="), encoding: "hex", time, lead: `v0:${time}:` };
    },
    id: ({ json }) => json.event_id,
    type: ({ json }) => Object(json.event).type ?? json.type,
    handshake: ({ json }) => (json.type === "url_verification" ? { challenge: json.challenge } : undefined),
  },
  standard_webhooks: {
    signed({ header }) {
      const time = header("webhook-timestamp") ?? null;
      return {
        header: "webhook-signature",
        candidates: after("v1,", " "),
        keyCandidates: after("v1a,", " "),
        encoding: "base64",
        time,
        lead: `${header("webhook-id")}.${time}.`,
      };
    },
    key: standardKeyOf,
    id: ({ header }) => header("webhook-id"),
    type: ({ json }) => json.type,
  },
  hmac: {
    signed({ header, settings: { header: name = "", prefix = "", algorithm, encoding, timestampHeader } }) {
      const time = timestampHeader ? (header(timestampHeader) ?? null) : undefined;
      return {
        header: name,
        candidates: after(prefix, "\n"),
        encoding: encoding === "base64" ? encoding : "hex",
        algorithm,
        time,
        lead: time ? `${time}.` : "",
      };
    },
    id: ({ header, settings }) => header(settings.idHeader),
    type: ({ header, json, settings }) => header(settings.typeHeader) ?? json.type,
  },
};
