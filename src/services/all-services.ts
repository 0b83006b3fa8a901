import { createAnalyticsService } from "./analytics-service.js";
import { createApiKeyService } from "./api-key-service.js";
import { createApplicationService } from "./application-service.js";
import { createDeliveryService } from "./delivery-service.js";
import { createDlqService } from "./dlq-service.js";
import { createEncryptionService } from "./encryption-service.js";
import { createEndpointService } from "./endpoint-service.js";
import { createEventService } from "./event-service.js";
import { createEventTypeService } from "./event-type-service.js";
import { createHookService } from "./hooks/hook-service.js";
import { createJobService } from "./job-service.js";
import { createListenerService } from "./listener-service.js";
import { createMigrationService } from "./migration-service.js";
import type { ServiceParts } from "./parts.js";
import { createMemberService } from "./people/member-service.js";
import { createUserService } from "./people/user-service.js";
import { createProjectService } from "./project-service.js";
import type { Rpc } from "./service.js";
import { createSigningSecretService } from "./signing-secret-service.js";
import { createSubscriptionService } from "./subscription-service.js";
import { createTransformService } from "./transform-service.js";

export function createServices(parts: ServiceParts): Rpc[] {
  return [
    createEventService,
    createEndpointService,
    createSubscriptionService,
    createDeliveryService,
    createDlqService,
    createSigningSecretService,
    createEventTypeService,
    createApplicationService,
    createTransformService,
    createHookService,
    createMigrationService,
    createListenerService,
    createJobService,
    createAnalyticsService,
    createProjectService,
    createApiKeyService,
    createMemberService,
    createUserService,
    createEncryptionService,
  ].flatMap((createService) => createService(parts));
}
