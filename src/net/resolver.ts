// `dns.lookup` runs on a pool of two threads, so two slow names would delay every endpoint. Names are therefore
// looked up in the hosts file and then by c-ares, which needs no thread. The system's resolver, which also knows
// search domains and mDNS, is asked only for what DNS has promptly denied, and for names without a dot.
import { lookup, Resolver } from "node:dns/promises";
import { readFile } from "node:fs/promises";
import { isIP } from "node:net";
import { LRUCache } from "lru-cache";
import { createFairGate, type FairGate } from "../base/fair-gate.js";
import { Tally } from "../base/tally.js";

const CACHE_MS = 10_000;
const SECOND_FAMILY_MS = 50;
const PROMPT_DENIALS = new Set(["ENOTFOUND", "ENODATA", "ECONNREFUSED"]);

const DNS_LOOKUPS = { total: 4096, perTenant: 256 };
/** libuv lets look-ups have half of its threads, and keeps the rest for hashing, gzip and files. */
const SYSTEM_LOOKUPS = { total: Math.ceil((Number(process.env.UV_THREADPOOL_SIZE) || 4) / 2), perTenant: 1 };
/** Names under way for one tenant, with those that wait for their turn. */
const MAX_NAMES = 10_000;
const MAX_WAIT_MS = 30_000;

/**
 * The IP addresses of a host. A tenant's callers that ask for one name at once share a look-up, and its slow names
 * delay no other tenant's. Without a `tenant`, the name counts as one of its own.
 */
export type Resolve = (host: string, tenant?: string) => Promise<string[]>;

type Ask = (host: string) => Promise<string[]>;

const askThisSystem: Ask = async (host) => (await lookup(host, { all: true })).map(({ address }) => address);

/** Asks in the tenant's turn, unless that comes so late that the caller has probably given up. */
function inTurn(gate: FairGate, ask: Ask) {
  return (host: string, tenant: string): Promise<string[]> => {
    const lastMoment = performance.now() + MAX_WAIT_MS;
    return gate(tenant, async () => {
      if (performance.now() > lastMoment) throw new Error(`${host} waited too long behind other names that are slow`);
      return ask(host);
    });
  };
}

export function addressesInHostsFile(text: string, host: string): string[] {
  return text.split("\n").flatMap((line) => {
    const [address = "", ...names] = line.replace(/#.*/, "").trim().toLowerCase().split(/\s+/);
    return isIP(address) && names.includes(host) ? [address] : [];
  });
}

/** With `servers`, only they and the hosts file are asked, unless a `system` is given too. */
export function createResolver(servers: string[], system = servers.length > 0 ? undefined : askThisSystem): Resolve {
  const dns = new Resolver({ timeout: 2000, tries: 3 });
  if (servers.length > 0) dns.setServers(servers);
  const hostsFile = new LRUCache<string, string>({
    max: 1,
    ttl: CACHE_MS,
    fetchMethod: (path) => readFile(path, "utf8").catch(() => ""),
  });

  async function queryDns(host: string): Promise<string[]> {
    const queries = [dns.resolve4(host), dns.resolve6(host)];
    const found: string[][] = [];
    const answers = queries.map(async (query, family) => {
      found[family] = await query;
    });
    await Promise.any(answers);
    // Some servers never answer for the other family.
    await Promise.race([Promise.allSettled(answers), new Promise((done) => setTimeout(done, SECOND_FAMILY_MS))]);
    return found.flat();
  }

  const askDns = inTurn(createFairGate(DNS_LOOKUPS), queryDns);
  const askSystem = system && inTurn(createFairGate(SYSTEM_LOOKUPS), system);

  async function find(host: string, tenant: string): Promise<string[]> {
    const listed = addressesInHostsFile(await hostsFile.forceFetch("/etc/hosts"), host);
    if (/(^|\.)localhost\.?$/.test(host)) return [...new Set([...listed, "127.0.0.1", "::1"])];
    if (listed.length > 0) return listed;
    if (!askSystem) return askDns(host, tenant);
    if (!host.includes(".")) return askSystem(host, tenant);
    try {
      return await askDns(host, tenant);
    } catch (error) {
      const isDenied = error instanceof AggregateError && error.errors.every(({ code }) => PROMPT_DENIALS.has(code));
      if (!isDenied) throw error;
      return askSystem(host, tenant);
    }
  }

  const known = new LRUCache<string, string[]>({ max: 20_000, ttl: CACHE_MS });
  // Not shared among tenants, since one could then keep another's name at the back of its own queue.
  const underWay = new Map<string, Promise<string[]>>();
  const names = new Tally();

  async function findAndKeep(host: string, tenant: string, key: string): Promise<string[]> {
    names.add(tenant, 1);
    try {
      const addresses = await find(host, tenant);
      known.set(host, addresses);
      return addresses;
    } finally {
      names.add(tenant, -1);
      underWay.delete(key);
    }
  }

  return async (host, tenant = host) => {
    if (isIP(host)) return [host];
    const key = `${tenant} ${host}`;
    const answer = known.get(host) ?? underWay.get(key);
    if (answer) return answer;
    if (names.of(tenant) >= MAX_NAMES) throw new Error(`this project is looking up ${MAX_NAMES} other names`);
    const finding = findAndKeep(host, tenant, key);
    underWay.set(key, finding);
    return finding;
  };
}
