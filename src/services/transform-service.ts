import {
  type DryRunTransformRequest,
  TransformService,
  UpdateTransformRequestSchema,
} from "../../gen/hookwright/v1/transform_pb.js";
import { found, invalidField, wrongState } from "../base/errors.js";
import { checkJson } from "../base/json-text.js";
import { LIMITS } from "../base/limits.js";
import { checkPayloadSize } from "../publish/catalogue-check.js";
import type { ProjectConfig } from "../store/project-config.js";
import { payloadLimitOf } from "../store/projects.js";
import { newRecord } from "../store/records.js";
import type { TransformDoc } from "../store/transforms.js";
import { readPage } from "./paging.js";
import type { ServiceParts } from "./parts.js";
import { patchOf } from "./patch.js";
import { checkRoom } from "./record-writes.js";
import { type Call, implement, type Rpc } from "./service.js";
import { stampsOf } from "./wire-values.js";

const transformView = (transform: TransformDoc) => ({
  name: transform.name,
  expression: transform.expression,
  ...stampsOf(transform),
});

export function createTransformService({ store, configs, changes, expressions }: ServiceParts): Rpc[] {
  const { transforms } = store;

  async function expressionOf(
    { expression, transformId }: DryRunTransformRequest,
    config: ProjectConfig,
  ): Promise<string> {
    if (!expression === !transformId) throw invalidField("expression", "give either this or transform_id");
    if (!expression)
      return found("transform", transformId ?? "", config.transforms.byId.get(transformId ?? "")).expression;
    await expressions.checkTransform(config.project._id, "expression", expression);
    return expression;
  }

  async function payloadOf(
    { payloadJson, eventId }: DryRunTransformRequest,
    { logScope }: Call,
    limit: number,
  ): Promise<Buffer> {
    if ((payloadJson === undefined) === !eventId) throw invalidField("payload_json", "give either this or event_id");
    if (payloadJson !== undefined) {
      const payload = Buffer.from(payloadJson);
      checkPayloadSize({ payload }, limit);
      checkJson("payload_json", payloadJson);
      return payload;
    }
    const event = found("event", eventId ?? "", await store.events.get(logScope.project, eventId ?? ""));
    if (event.erasedAt || event.isBinary) throw wrongState(`event ${event._id} has no JSON payload`);
    return event.payload;
  }

  return implement(TransformService, {
    async createTransform({ name, expression }, { project }) {
      await expressions.checkTransform(project, "expression", expression);
      checkRoom(await transforms.count(project), LIMITS.transforms, "transforms");
      const transform = { ...newRecord("trn", project), name, expression };
      await changes.apply(project, { kind: "transform", id: transform._id }, () => transforms.insert(transform));
      return { transform: transformView(transform) };
    },

    async listTransforms(request, { project }) {
      const { rows, pagination } = await readPage(request, {
        prefix: "trn",
        read: (range) => transforms.list({ project }, range),
      });
      return { data: rows.map(transformView), pagination };
    },

    getTransform: async ({ id }, { scope }) => ({
      transform: transformView(found("transform", id, await transforms.get(scope, id))),
    }),

    async updateTransform(request, { project, scope }) {
      const { id, name, expression } = request;
      const patch = patchOf(UpdateTransformRequestSchema, request);
      patch.require("name", name);
      patch.require("expression", expression);
      if (expression) await expressions.checkTransform(project, "expression", expression);
      const transform = await changes.apply(project, { kind: "transform", id }, () =>
        transforms.modify(scope, id, (stored) => patch.pick(stored, { name, expression })),
      );
      return { transform: transformView(found("transform", id, transform)) };
    },

    async deleteTransform({ id }, { project, scope }) {
      const { subscriptions, hooks } = await configs.current(project);
      const user = [...subscriptions.values(), ...hooks.byId.values()].find(({ transform }) => transform === id);
      if (user) throw wrongState(`${user._id} uses this transform: change or delete it first`);
      found(
        "transform",
        id,
        await changes.apply(project, { kind: "transform", id }, () => transforms.remove(scope, id)),
      );
      return {};
    },

    async dryRunTransform(request, call) {
      const config = await configs.current(call.project);
      const limit = payloadLimitOf(config.project);
      const result = await expressions.transform(
        call.project,
        await expressionOf(request, config),
        await payloadOf(request, call, limit),
        limit,
      );
      return "error" in result ? result : { payloadJson: result.payload.toString() };
    },
  });
}
