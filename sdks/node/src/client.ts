import type { MessageInitShape } from "@bufbuild/protobuf";
import type { Interceptor } from "@connectrpc/connect";
import { type ConnectTransportOptions, createConnectTransport } from "@connectrpc/connect-node";
import { type HookwrightError, refusalOf } from "./errors.js";
import { type NewEvent, requestOf } from "./events.js";
import type { Delivery, WatchDeliveriesRequestSchema } from "./gen/hookwright/v1/delivery_pb.js";
import type { Event } from "./gen/hookwright/v1/event_pb.js";
import { SERVICES, type ServiceDescriptors } from "./gen/services.js";
import { type CallOptions, type Connection, type Service, serviceOf } from "./services.js";

export interface ClientOptions {
  /** By default `HOOKWRIGHT_URL`, else `http://127.0.0.1:8080`. */
  url?: string;
  /** An API key, a token or the admin key; by default `HOOKWRIGHT_API_KEY`. Empty for calls that need none. */
  apiKey?: string;
  /** The project, for a user's token or the admin key. */
  project?: string;
  /** The mode, for a user's token or the admin key. */
  mode?: "live" | "test";
  /** Each call's deadline, retries included; 60,000 by default. */
  timeoutMs?: number;
  /** 4 by default. */
  maxRetries?: number;
  /** For Node's HTTP client, such as `ca` or `agent`. */
  nodeOptions?: Extract<ConnectTransportOptions, { httpVersion: "1.1" }>["nodeOptions"];
}

export interface WatchOptions extends CallOptions {
  /** Called once the stream is live: every change after that is reported. */
  onLive?(): void;
  /** Called when the server passed over this many events, because the reader was too slow. */
  onMissed?(count: number): void;
}

export type BatchResult = { event: Event; error?: undefined } | { event?: undefined; error: HookwrightError };

export type Services = { readonly [Name in keyof ServiceDescriptors]: Service<ServiceDescriptors[Name]> };

function connectionOf(options: ClientOptions): Connection {
  const { project, mode, nodeOptions, timeoutMs = 60_000, maxRetries = 4 } = options;
  const baseUrl = options.url ?? (process.env.HOOKWRIGHT_URL || "http://127.0.0.1:8080");
  const apiKey = (options.apiKey ?? process.env.HOOKWRIGHT_API_KEY)?.trim();
  if (!/^https?:\/\//i.test(baseUrl)) throw new TypeError("Hookwright's URL must start with http:// or https://");
  if (apiKey === undefined) throw new TypeError("Hookwright needs a key: pass apiKey, or set HOOKWRIGHT_API_KEY");
  const headers = {
    // Node writes header text as Latin-1, and the server reads a key as UTF-8.
    authorization: apiKey && `Bearer ${Buffer.from(apiKey).toString("latin1")}`,
    "hookwright-project": project,
    "hookwright-mode": mode,
  };
  const identify: Interceptor = (next) => (request) => {
    for (const [name, value] of Object.entries(headers)) {
      if (value && !request.header.has(name)) request.header.set(name, value);
    }
    return next(request);
  };
  const transport = createConnectTransport({ baseUrl, httpVersion: "1.1", nodeOptions, interceptors: [identify] });
  return { transport, timeoutMs, maxRetries };
}

const AllServices = class {
  constructor(connection: Connection) {
    for (const [name, service] of Object.entries(SERVICES)) {
      Object.assign(this, { [name]: serviceOf(service, connection) });
    }
  }
} as new (
  connection: Connection,
) => Services;

/** Has a property for each service: `events` for EventService, `apiKeys` for ApiKeyService, and so on. */
export class Hookwright extends AllServices {
  constructor(options: ClientOptions = {}) {
    super(connectionOf(options));
  }

  /** Resolves once the event is stored. */
  async publish(event: NewEvent, options?: CallOptions): Promise<Event> {
    return (await this.events.publishEvent(requestOf(event), options)).event as Event;
  }

  /** Publishes up to 1,000 events in order, and gives a result for each. A refused one does not stop the rest. */
  async publishBatch(events: NewEvent[], options?: CallOptions): Promise<BatchResult[]> {
    if (events.length === 0) return [];
    const { results } = await this.events.publishEventBatch({ events: events.map(requestOf) }, options);
    return results.map(({ event, error }) => (error ? { error: refusalOf(error) } : { event: event as Event }));
  }

  /** Deliveries as they change, until the loop is left or the signal aborts. */
  async *watchDeliveries(
    filter?: MessageInitShape<typeof WatchDeliveriesRequestSchema>,
    options: WatchOptions = {},
  ): AsyncGenerator<Delivery, void> {
    let isLive = false;
    for await (const { delivery, missed } of this.deliveries.watchDeliveries(filter, options)) {
      if (!isLive) options.onLive?.();
      isLive = true;
      if (missed > 0) options.onMissed?.(missed);
      if (delivery) yield delivery;
    }
  }
}
