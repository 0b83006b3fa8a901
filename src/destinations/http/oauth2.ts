import { KIB } from "../../base/limits.js";
import type { SecretBox } from "../../base/secret-box.js";
import type { OAuth2Settings } from "../../model/endpoint.js";
import { requestTargetOf } from "../../model/target-url.js";
import type { ConnectionPool } from "./connection-pool.js";
import { Exchange, type OutgoingRequest } from "./exchange.js";
import type { Reply } from "./verdict.js";

const DEFAULT_LIFE_SECONDS = 3600;
/** A token is renewed when this much of its life has passed. */
const USED_LIFE = 0.9;

type Fetched = { token: string; renewAt: number } | { failure: Reply };

export interface TokenSource {
  /** A bearer token, or the failure to log as the attempt. Attempts that ask together share one request. */
  get(settings: OAuth2Settings, way: Pick<OutgoingRequest, "identity" | "timeoutMs" | "project">): Promise<Fetched>;
  /** After a receiver has refused it. */
  forget(settings: OAuth2Settings, fetched: Fetched): void;
}

const formEncode = (text: string): string => new URLSearchParams({ "": text }).toString().slice(1);

function tokenRequest(
  { clientId, scope, audience, clientAuth }: OAuth2Settings,
  secret: string,
): Pick<OutgoingRequest, "headers" | "body"> {
  const form = new URLSearchParams({
    grant_type: "client_credentials",
    ...(scope && { scope }),
    ...(audience && { audience }),
  });
  const headers = ["Content-Type", "application/x-www-form-urlencoded", "Accept", "application/json"];
  if (clientAuth === "body") {
    form.set("client_id", clientId);
    form.set("client_secret", secret);
  } else {
    headers.push("Authorization", `Basic ${btoa(`${formEncode(clientId)}:${formEncode(secret)}`)}`);
  }
  return { headers, body: Buffer.from(form.toString()) };
}

function fieldsOf(body: Buffer | undefined): Record<string, unknown> {
  try {
    return Object(JSON.parse(String(body)));
  } catch {
    return {};
  }
}

/** The token server's body may hold a token, so of that only the error code is ever logged. */
function readToken({ result, status, body, error }: Reply): Fetched {
  if (!status) return { failure: { result, error: `the token server: ${error}` } };
  const { access_token: token, expires_in: life, error: code } = fieldsOf(body);
  if (result === "http_2xx" && typeof token === "string" && /^[\x21-\x7e]{1,8192}$/.test(token)) {
    return { token, renewAt: Date.now() + (Number(life) > 0 ? Number(life) : DEFAULT_LIFE_SECONDS) * 1000 * USED_LIFE };
  }
  const detail = typeof code === "string" && /^\w{1,64}$/.test(code) ? ` (${code})` : "";
  return {
    failure: {
      result: "auth_error",
      error: `the token server answered ${status}${detail} without a usable access_token`,
    },
  };
}

export function createTokenSource(pool: ConnectionPool, box: SecretBox): TokenSource {
  // Keyed by the cached settings themselves, so an edit of the endpoint drops its token.
  const tokens = new WeakMap<OAuth2Settings, { pending: Promise<Fetched>; fetched?: Fetched }>();

  return {
    get(settings, way) {
      const known = tokens.get(settings);
      if (known && (!known.fetched || ("token" in known.fetched && known.fetched.renewAt > Date.now())))
        return known.pending;
      const request = {
        ...requestTargetOf(settings.tokenUrl),
        ...tokenRequest(settings, box.open(settings.clientSecret)),
        ...way,
      };
      const pending = new Exchange(pool, request, 64 * KIB).reply.then((reply) => {
        const fetched = readToken(reply as Reply);
        tokens.set(settings, { pending, fetched });
        return fetched;
      });
      tokens.set(settings, { pending });
      return pending;
    },
    forget(settings, fetched) {
      if (tokens.get(settings)?.fetched === fetched) tokens.delete(settings);
    },
  };
}
