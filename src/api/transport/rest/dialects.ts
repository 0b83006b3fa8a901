// How the routes of other services differ from Hookwright's own in what they refuse.
import { RestDialect } from "../../../../gen/hookwright/v1/options_pb.js";

export interface Dialect {
  /** The media types that are read as JSON. */
  json: RegExp;
  /** Statuses that stand in for Hookwright's. */
  statuses?: Record<number, number>;
  /** What `error` says, by status, in place of the Connect code. */
  phrases?: Record<number, string>;
}

const ONLY_JSON = /^application\/json$/;

export const DIALECTS: Record<RestDialect, Dialect> = {
  // `curl -d` claims a form and `fetch` plain text, when their user has said nothing.
  [RestDialect.UNSPECIFIED]: {
    json: /^(|application\/(.+\+)?json|application\/x-www-form-urlencoded|text\/(plain|json))$/,
  },
  [RestDialect.HOOKSIFT]: { json: ONLY_JSON, statuses: { 400: 422, 415: 422, 404: 403 } },
  [RestDialect.HOOKBASE]: {
    json: ONLY_JSON,
    phrases: {
      ...{ 400: "Invalid input", 401: "Unauthorized", 403: "Forbidden", 404: "Not found", 409: "Conflict" },
      ...{ 413: "Payload too large", 415: "Invalid Content-Type", 429: "Rate limit exceeded" },
    },
  },
};
