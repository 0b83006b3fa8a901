import {
  CreateEndpointRequestSchema,
  EndpointService,
  EndpointStateSchema,
  UpdateEndpointRequestSchema,
} from "../../gen/hookwright/v1/endpoint_pb.js";
import { notFound } from "../base/errors.js";
import { newId } from "../base/ids.js";
import { withState } from "../deliver/config-changes.js";
import { newSigningSecrets, rotate } from "../deliver/signing.js";
import { checkPattern } from "../publish/event-types.js";
import type { EndpointDoc, EndpointState } from "../store/endpoints.js";
import { applySettings } from "./endpoint-settings.js";
import { endpointViews } from "./endpoint-view.js";
import { readPage } from "./paging.js";
import type { ServiceParts } from "./parts.js";
import { patchOf } from "./patch.js";
import { implement, type Rpc } from "./service.js";
import { secretView } from "./signing-secret-service.js";
import { setEventTypes } from "./subscription-writes.js";
import { wordOf } from "./wire-values.js";

function checkEventTypes({ eventTypes }: { eventTypes: string[] }): void {
  for (const [index, pattern] of eventTypes.entries()) checkPattern(`event_types[${index}]`, pattern);
}

function found(id: string, endpoint: EndpointDoc | undefined): EndpointDoc {
  if (!endpoint) throw notFound("endpoint", id);
  return endpoint;
}

export function createEndpointService(parts: ServiceParts): Rpc[] {
  const { store, changes, box } = parts;

  async function reply(endpoint: EndpointDoc, secret?: string) {
    const [view] = await endpointViews(endpoint.project, [endpoint], parts);
    return { endpoint: { ...view, secret } };
  }

  const modify = async (project: string, id: string, change: (endpoint: EndpointDoc) => EndpointDoc) =>
    found(id, await changes.modifyEndpoint(project, id, change));

  return implement(EndpointService, {
    async createEndpoint(request, { project }) {
      checkEventTypes(request);
      const now = Date.now();
      const record = { _id: newId("ep"), project, version: 1, updatedAt: now };
      const signing = newSigningSecrets(box, request.secret);
      const blank: EndpointDoc = { ...record, url: "", state: "active", stateSince: now, circuitEpoch: 0, signing };
      const endpoint = applySettings(blank, request, patchOf(CreateEndpointRequestSchema, request), box);
      await changes.apply(project, { kind: "endpoint", id: endpoint._id }, async () => {
        // The endpoint comes last, so that a crash never leaves one with only some of its subscriptions.
        await setEventTypes(store, endpoint, request.eventTypes);
        await store.endpoints.insert(endpoint);
      });
      return reply(endpoint, box.open(signing.secret));
    },

    async listEndpoints(request, { project }) {
      const filter = { project, state: wordOf<EndpointState>(EndpointStateSchema, request.state) };
      const page = await readPage(request, { prefix: "ep", read: (range) => store.endpoints.list(filter, range) });
      return { data: await endpointViews(project, page.rows, parts), pagination: page.pagination };
    },

    getEndpoint: async ({ id }, { project }) => reply(found(id, await store.endpoints.get(project, id))),

    async updateEndpoint(request, { project }) {
      const { id } = request;
      const patch = patchOf(UpdateEndpointRequestSchema, request);
      checkEventTypes(request);
      const updated = await changes.apply(project, { kind: "endpoint", id }, async () => {
        const change = (stored: EndpointDoc): EndpointDoc => applySettings(stored, request, patch, box);
        const endpoint = found(id, await store.endpoints.modify(project, id, change));
        if (patch.has("eventTypes")) await setEventTypes(store, endpoint, request.eventTypes);
        return endpoint;
      });
      return reply(updated);
    },

    async deleteEndpoint({ id }, { project }) {
      const existed = await changes.apply(project, { kind: "endpoint", id }, () => store.endpoints.remove(project, id));
      if (!existed) throw notFound("endpoint", id);
      return {};
    },

    async rotateEndpointSecret(request, { project }) {
      const change = (endpoint: EndpointDoc) => ({ ...endpoint, signing: rotate(endpoint.signing, request, box) });
      return secretView((await modify(project, request.id, change)).signing, box);
    },

    resetEndpointCircuit: async ({ id }, { project }) =>
      reply(await modify(project, id, (endpoint) => ({ ...endpoint, circuitEpoch: endpoint.circuitEpoch + 1 }))),

    pauseEndpoint: async ({ id, reason }, { project }) =>
      reply(await modify(project, id, (endpoint) => withState(endpoint, "paused", reason || undefined))),

    resumeEndpoint: async ({ id }, { project }) =>
      reply(await modify(project, id, (endpoint) => withState(endpoint, "active"))),
  });
}
