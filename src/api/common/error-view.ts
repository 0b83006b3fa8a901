import { create, fromJson } from "@bufbuild/protobuf";
import { ListValueSchema } from "@bufbuild/protobuf/wkt";
import { codeToString } from "@connectrpc/connect/protocol-connect";
import { type Error as ErrorMessage, ErrorSchema } from "../../../gen/hookwright/v1/common_pb.js";
import { type ApiError, quotable } from "../../base/errors.js";
import type { Call } from "./service.js";

export function errorView(error: ApiError, spell: Call["spell"]): ErrorMessage {
  const fields = Object.entries(error.options.fields ?? {});
  return create(ErrorSchema, {
    error: codeToString(error.code),
    message: fields.reduce((text, [path]) => text.replace(`${path}: `, () => `${spell(path)}: `), error.message),
    details: Object.fromEntries(
      fields.map(([path, problems]) => [quotable(spell(path)), fromJson(ListValueSchema, problems.map(quotable))]),
    ),
  });
}
