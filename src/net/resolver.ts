// `dns.lookup` runs on a pool of two threads, so two slow names would delay every endpoint. Names are therefore
// looked up in the hosts file and then by c-ares, which needs no thread. The system's resolver, which also knows
// search domains and mDNS, is asked only for what DNS has promptly denied, and for names without a dot.
import { lookup, Resolver } from "node:dns/promises";
import { readFile } from "node:fs/promises";
import { isIP } from "node:net";
import { LRUCache } from "lru-cache";

const CACHE_MS = 10_000;
const SECOND_FAMILY_MS = 50;
const PROMPT_DENIALS = new Set(["ENOTFOUND", "ENODATA", "ECONNREFUSED"]);

/** The IP addresses of a host. Callers that ask for one name at once share a look-up. */
export type Resolve = (host: string) => Promise<string[]>;

export function addressesInHostsFile(text: string, host: string): string[] {
  return text.split("\n").flatMap((line) => {
    const [address = "", ...names] = line.replace(/#.*/, "").trim().toLowerCase().split(/\s+/);
    return isIP(address) && names.includes(host) ? [address] : [];
  });
}

/** With `servers`, only they and the hosts file are asked. */
export function createResolver(servers: string[]): Resolve {
  const dns = new Resolver({ timeout: 2000, tries: 3 });
  if (servers.length > 0) dns.setServers(servers);
  const hostsFile = new LRUCache<string, string>({
    max: 1,
    ttl: CACHE_MS,
    fetchMethod: (path) => readFile(path, "utf8").catch(() => ""),
  });

  async function askDns(host: string): Promise<string[]> {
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

  const askSystem = async (host: string): Promise<string[]> =>
    (await lookup(host, { all: true })).map(({ address }) => address);

  async function find(host: string): Promise<string[]> {
    const listed = addressesInHostsFile(await hostsFile.forceFetch("/etc/hosts"), host);
    if (/(^|\.)localhost\.?$/.test(host)) return [...new Set([...listed, "127.0.0.1", "::1"])];
    if (listed.length > 0) return listed;
    if (servers.length > 0) return askDns(host);
    if (!host.includes(".")) return askSystem(host);
    try {
      return await askDns(host);
    } catch (error) {
      if (!(error as AggregateError).errors.every(({ code }) => PROMPT_DENIALS.has(code))) throw error;
      return askSystem(host);
    }
  }

  const cache = new LRUCache<string, string[]>({
    max: 20_000,
    ttl: CACHE_MS,
    fetchMethod: find,
    ignoreFetchAbort: true,
  });
  return async (host) => (isIP(host) ? [host] : cache.forceFetch(host));
}
