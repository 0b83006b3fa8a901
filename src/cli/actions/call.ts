// What a command does unless it has an action of its own: one call, and its reply as REST would give it.
import { type DescMessage, type DescMethodUnary, getOption, type Message } from "@bufbuild/protobuf";
import { http } from "../../../gen/google/api/annotations_pb.js";
import type { Job } from "../../../gen/hookwright/v1/job_pb.js";
import type { Invocation } from "../commands/command.js";
import { CliError, EXIT } from "../exit.js";
import { show } from "../terminal/views.js";
import { list } from "./list.js";
import { waitForJob } from "./wait-for-job.js";

type Reply = Message & { job?: Job; errors?: object; success?: boolean } & Record<string, unknown>;

export async function run(invocation: Invocation<{ wait?: boolean; all?: boolean }>): Promise<void> {
  const { api, method, request, options } = invocation;
  if (method.output.field.pagination) return list(invocation);
  const reply = (await api.call(method as DescMethodUnary, request)) as Reply;
  if (reply.job && options.wait) return waitForJob(api, reply.job, options.json);

  const bareName = reply.job ? "job" : getOption(method, http).responseBody;
  const bare = method.output.fields.find(({ name }) => name === bareName);
  if (bare) show(bare.message as DescMessage, reply[bare.localName] as Message, options.json);
  else show(method.output, reply, options.json);

  const refused = Object.keys(reply.errors ?? {}).length;
  if (refused > 0) throw new CliError(`${refused} of the ids could not be used`, EXIT.partly);
  if (reply.success === false) throw new CliError("the endpoint did not accept the request", EXIT.failed);
}
