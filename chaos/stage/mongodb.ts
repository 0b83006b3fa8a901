import { type Document, MongoClient } from "mongodb";
import { until } from "../waiting.js";
import { addressesOf, type Engine, freePort, HOST, type Site, startEngine, threeOf } from "./engine.js";

const SET_NAME = "chaos";

export interface MongoServer extends Engine {
  command(command: Document): Promise<Document>;
}

export interface MongoStore {
  url: string;
  /** Waits until a member takes writes. */
  primary(): Promise<MongoServer>;
}

async function startServer(site: Site, moreArgs: string[] = []): Promise<MongoServer> {
  const port = await freePort();
  async function command(document: Document): Promise<Document> {
    const client = new MongoClient(`mongodb://${HOST}:${port}`, {
      directConnection: true,
      serverSelectionTimeoutMS: 500,
    });
    return await client
      .db("admin")
      .command(document)
      .finally(() => client.close());
  }
  const argsFor = (folder: string) => [
    ...[`--dbpath=${folder}`, `--bind_ip=${HOST}`, `--port=${port}`, "--nounixsocket", "--quiet", "--slowms=2000"],
    ...["--wiredTigerCacheSizeGB=0.25", "--setParameter=diagnosticDataCollectionEnabled=false", ...moreArgs],
  ];
  return {
    ...(await startEngine({ name: "mongodb", port, argsFor, ping: () => command({ ping: 1 }) }, site)),
    command,
  };
}

const storeOf = (members: MongoServer[], query = ""): MongoStore => ({
  url: `mongodb://${addressesOf(members)}/hookwright${query}`,
  primary: () =>
    until("a primary", async () => {
      for (const member of members)
        if (member.isRunning() && (await member.command({ hello: 1 })).isWritablePrimary) return member;
      return undefined;
    }),
});

export const startSingleMongo = async (site: Site): Promise<MongoStore> => storeOf([await startServer(site)]);

export async function startReplicaSet(site: Site): Promise<MongoStore> {
  const members = await threeOf(() => startServer(site, [`--replSet=${SET_NAME}`, "--oplogSize=256"]));
  await members[0].command({
    replSetInitiate: {
      _id: SET_NAME,
      members: members.map((member, _id) => ({ _id, host: addressesOf([member]) })),
      settings: { electionTimeoutMillis: 3000, heartbeatIntervalMillis: 500 },
    },
  });
  const store = storeOf(members, `?replicaSet=${SET_NAME}`);
  await store.primary();
  return store;
}
