import { createAnalyticsService } from "./analytics/analytics-service.js";
import { createApiKeyService } from "./api-keys/api-key-service.js";
import { createApplicationService } from "./applications/application-service.js";
import type { Rpc } from "./common/service.js";
import { createDeliveryService } from "./deliveries/delivery-service.js";
import { createDlqService } from "./deliveries/dlq-service.js";
import { createEndpointService } from "./endpoints/endpoint-service.js";
import { createListenerService } from "./endpoints/listener-service.js";
import { createEventTypeService } from "./event-types/event-type-service.js";
import { createEventService } from "./events/event-service.js";
import { createMigrationService } from "./events/migration-service.js";
import { createHookService } from "./hooks/hook-service.js";
import { createJobService } from "./jobs/job-service.js";
import type { ServiceParts } from "./parts.js";
import { createMemberService } from "./people/member-service.js";
import { createUserService } from "./people/user-service.js";
import { createEncryptionService } from "./projects/encryption-service.js";
import { createProjectService } from "./projects/project-service.js";
import { createSigningSecretService } from "./projects/signing-secret-service.js";
import { createSubscriptionService } from "./subscriptions/subscription-service.js";
import { createTransformService } from "./transforms/transform-service.js";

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
