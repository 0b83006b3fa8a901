import { createDeliveryService } from "./delivery-service.js";
import { createDlqService } from "./dlq-service.js";
import { createEndpointService } from "./endpoint-service.js";
import { createEventService } from "./event-service.js";
import type { ServiceParts } from "./parts.js";
import type { Rpc } from "./service.js";
import { createSigningSecretService } from "./signing-secret-service.js";
import { createSubscriptionService } from "./subscription-service.js";

export function createServices(parts: ServiceParts): Rpc[] {
  return [
    createEventService,
    createEndpointService,
    createSubscriptionService,
    createDeliveryService,
    createDlqService,
    createSigningSecretService,
  ].flatMap((createService) => createService(parts));
}
