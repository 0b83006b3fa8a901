import type { Db } from "mongodb";

export interface UserDoc {
  _id: string;
  /** In lower case. */
  email: string;
  name: string;
  passwordHash: string;
}

export function createUserStore(db: Db) {
  const users = db.collection<UserDoc>("users");
  return {
    async insert(user: UserDoc): Promise<void> {
      await users.insertOne(user);
    },
    withEmail: async (email: string): Promise<UserDoc | undefined> => (await users.findOne({ email })) ?? undefined,
    load: (ids: string[]): Promise<UserDoc[]> => users.find({ _id: { $in: ids } }).toArray(),
    async set(_id: string, fields: Partial<Pick<UserDoc, "name" | "passwordHash">>): Promise<void> {
      await users.updateOne({ _id }, { $set: fields });
    },
  };
}
