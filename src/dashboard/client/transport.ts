import { access } from "@api/options_pb.js";
import { type DescMethod, getOption } from "@bufbuild/protobuf";
import { Code, ConnectError, type Interceptor, type Transport } from "@connectrpc/connect";
import { createConnectTransport } from "@connectrpc/connect-web";

/** The services whose data differs by mode. Configuration is shared, and is always read and changed as live. */
const SERVICES_WITH_TEST_DATA = new Set(["EventService", "DeliveryService", "AnalyticsService"]);

const hasTestData = (method: DescMethod): boolean =>
  SERVICES_WITH_TEST_DATA.has(method.parent.name) && getOption(method, access).testMode;

function createTransport(
  credentials: RequestCredentials,
  addHeaders: (headers: Headers, method: DescMethod) => void,
  onUnauthenticated?: () => void,
): Transport {
  const authenticate: Interceptor = (next) => async (request) => {
    addHeaders(request.header, request.method);
    try {
      return await next(request);
    } catch (error) {
      if (ConnectError.from(error).code === Code.Unauthenticated) onUnauthenticated?.();
      throw error;
    }
  };
  return createConnectTransport({
    baseUrl: location.origin,
    useBinaryFormat: true,
    interceptors: [authenticate],
    fetch: (input, init) => fetch(input, { ...init, credentials }),
  });
}

interface SessionScope {
  projectId?: string;
  isTestMode?: boolean;
  onUnauthenticated?: () => void;
}

/** Calls as the user whose cookie the browser holds. */
export function sessionTransport({ projectId, isTestMode, onUnauthenticated }: SessionScope = {}): Transport {
  function addHeaders(headers: Headers, method: DescMethod) {
    headers.set("Hookwright-CSRF", "1");
    if (projectId) headers.set("Hookwright-Project", projectId);
    if (isTestMode && hasTestData(method)) headers.set("Hookwright-Mode", "test");
  }
  return createTransport("same-origin", addHeaders, onUnauthenticated);
}

/** Calls with a portal token, and sends no cookies. */
export function tokenTransport(token: string, onUnauthenticated?: () => void): Transport {
  return createTransport("omit", (headers) => headers.set("Authorization", `Bearer ${token}`), onUnauthenticated);
}
