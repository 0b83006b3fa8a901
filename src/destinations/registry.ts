import type { SecretBox } from "../base/secret-box.js";
import type { EndpointDoc } from "../model/endpoint.js";
import type { Dial } from "../net/dialer.js";
import type { ListenerLink } from "../queue/listener-link.js";
import type { Destination } from "./destination.js";
import { createHttpDestination } from "./http/http-destination.js";
import { createListenerDestination } from "./listener/listener-destination.js";

export interface Destinations {
  /** With no endpoint, that of a hook's target or an unregistered URL. */
  of(endpoint: EndpointDoc | undefined): Destination;
  /** Closes the idle connections. */
  close(): void;
}

export function createDestinations(parts: { box: SecretBox; dial: Dial; listeners: ListenerLink }): Destinations {
  const http = createHttpDestination(parts.box, parts.dial);
  const listener = createListenerDestination(parts.box, parts.listeners);
  return { of: (endpoint) => (endpoint?.listener ? listener : http), close: http.close };
}
