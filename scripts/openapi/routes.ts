// The REST routes of an RPC, as transcoder.ts serves them.
import { type DescField, type DescMethod, getOption } from "@bufbuild/protobuf";
import { http } from "../../gen/google/api/annotations_pb.js";
import { access, Permission, rest_status } from "../../gen/hookwright/v1/options_pb.js";
import type { RestField } from "../../src/model/wire/rest-fields.js";
import { restFieldsOf } from "./schemas.js";

export interface Route {
  method: DescMethod;
  verb: string;
  path: string;
  status: number;
  hasBody: boolean;
  inPath: RestField[];
  /** In the body if there is one, else in the query. */
  others: RestField[];
  /** The one field of the response that is the reply, if it is not the whole. */
  bare?: DescField;
}

export function routesOf(method: DescMethod): Route[] {
  const rule = getOption(method, http);
  const fields = restFieldsOf(method.input);
  return [rule, ...rule.additionalBindings].flatMap(({ pattern, body, responseBody }) => {
    if (typeof pattern.value !== "string") return [];
    const path = pattern.value;
    const inPath = fields.filter(({ name }) => path.includes(`{${name}}`));
    return {
      method,
      verb: String(pattern.case),
      path,
      status: getOption(method, rest_status) || 200,
      hasBody: body !== "",
      inPath,
      others: fields.filter((field) => !inPath.includes(field)),
      bare: method.output.fields.find(({ name }) => name === responseBody),
    };
  });
}

/** Who may call it, in a sentence. */
export function accessOf(method: DescMethod): string {
  const { permission, portal, testMode } = getOption(method, access);
  const also = [...(portal ? ["portal tokens"] : []), ...(testMode ? ["test mode"] : [])];
  const name = Permission[permission].toLowerCase();
  return `Permission: \`${name}\`${also.length > 0 ? `; open to ${also.join(" and ")}` : ""}.`;
}
