import type { DescMessage, DescMethodUnary, Message } from "@bufbuild/protobuf";
import type { Pagination } from "../../../gen/hookwright/v1/common_pb.js";
import type { Invocation } from "../commands/command.js";
import { CliError } from "../exit.js";
import { note, print } from "../terminal/output.js";
import { listView, show } from "../terminal/views.js";

type Page = Message & { data: Message[]; pagination?: Pagination };

const LARGEST_PAGE = 200;

/** Shows a page, or with `--all` every page as one. */
export async function list({ api, method, request, options }: Invocation<{ all?: boolean }>): Promise<void> {
  const query = request as Message & { limit?: number; cursor: string; startingAfter: string; endingBefore: string };
  if (options.all && query.endingBefore) throw new CliError("--all reads forwards, so it cannot take --ending-before");
  if (options.all) query.limit ??= LARGEST_PAGE;
  const read = async () => (await api.call(method as DescMethodUnary, query)) as Page;
  const page = await read();
  while (options.all && page.pagination?.nextCursor) {
    Object.assign(query, { cursor: page.pagination.nextCursor, startingAfter: "" });
    const { data, pagination } = await read();
    page.data.push(...data);
    page.pagination = pagination;
  }
  if (options.json) return show(method.output, page, true);
  if (page.data.length > 0) print(listView(method.output.field.data?.message as DescMessage, page.data));
  else note("Nothing found.");
  if (page.pagination?.nextCursor) note(`There is more: add --all, or --cursor ${page.pagination.nextCursor}`);
}
