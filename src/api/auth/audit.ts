import { type DescMethod, getOption, isFieldSet, type Message } from "@bufbuild/protobuf";
import { MethodOptions_IdempotencyLevel } from "@bufbuild/protobuf/wkt";
import { access, Permission, unaudited } from "../../../gen/hookwright/v1/options_pb.js";
import { newId } from "../../base/ids.js";
import type { AuditDoc } from "../../store/audit.js";
import type { Call } from "../common/service.js";

const CHANGING = [Permission.MANAGE, Permission.ADMINISTER, Permission.OWN];

/** Whether every successful call of an RPC is a change to its project. */
export const isAudited = (method: DescMethod): boolean =>
  !getOption(method, unaudited) &&
  CHANGING.includes(getOption(method, access).permission) &&
  method.idempotency !== MethodOptions_IdempotencyLevel.NO_SIDE_EFFECTS;

export function auditEntryOf(method: DescMethod, input: Message, output: Message, call: Call): AuditDoc {
  const { id, updateMask } = input as { id?: string; updateMask?: { paths: string[] } };
  const made = Object.values(output as object).find((value) => value?.id);
  const given = method.input.fields
    .filter((field) => field.name !== "id" && isFieldSet(input, field))
    .map(({ name }) => name);
  const user = call.auditIn?.user;
  return {
    _id: newId("aud"),
    project: call.auditIn?.project ?? call.project,
    action: method.name,
    // A request may name its resource by a name or an external id, and the reply has the real id.
    resource: id && /^[a-z]+_[0-9a-v]{24,}$/.test(id) ? id : (made?.id ?? id),
    fields: updateMask?.paths.length ? [...new Set(updateMask.paths)] : given.filter((name) => name !== "update_mask"),
    actorType: user ? "user" : call.caller.kind,
    actor: user ?? call.caller.id,
    sourceIp: call.sourceIp(),
  };
}
