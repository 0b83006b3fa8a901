import type { Db } from "mongodb";
import type { ApplicationDoc } from "../model/application.js";
import { findRange, type IdRange } from "./paging.js";
import { containing, createRecords } from "./records.js";

export interface ApplicationFilter {
  project: string;
  search?: string;
  externalId?: string;
  isDisabled?: boolean;
}

const filterOf = ({ search, ...equal }: ApplicationFilter) => ({
  ...equal,
  name: search ? containing(search) : undefined,
});

export function createApplicationStore(db: Db) {
  const applications = db.collection<ApplicationDoc>("applications");
  return {
    ...createRecords(applications),
    withExternalId: async (project: string, externalId: string): Promise<ApplicationDoc | undefined> =>
      (await applications.findOne({ project, externalId })) ?? undefined,
    search: (filter: ApplicationFilter, range: IdRange): AsyncIterable<ApplicationDoc> =>
      findRange(applications, filterOf(filter), range),

    /** In the order of names, from just past `after`. */
    searchByName(filter: ApplicationFilter, range: IdRange, after?: ApplicationDoc): AsyncIterable<ApplicationDoc> {
      const [beyond, direction] = range.descending ? (["$lt", -1] as const) : (["$gt", 1] as const);
      const $or = after && [{ name: { [beyond]: after.name } }, { name: after.name, _id: { [beyond]: after._id } }];
      return applications.find(
        { ...filterOf(filter), _id: { $gt: range.above, $lt: range.below }, $or },
        { sort: { name: direction, _id: direction }, limit: range.limit },
      );
    },
  };
}
