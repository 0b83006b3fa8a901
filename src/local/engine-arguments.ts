import { totalmem } from "node:os";

/** Journaling is on by default, and MongoDB 6.1 removed the flag for it. */
export function mongodbArguments(socketPath: string, dbPath: string): string[] {
  return [
    `--dbpath=${dbPath}`,
    // With a path as its only address it opens no TCP port. `--nounixsocket` drops the default socket in /tmp.
    `--bind_ip=${socketPath}`,
    "--nounixsocket",
    "--networkMessageCompressors=disabled",
    `--wiredTigerCacheSizeGB=${cacheGigabytes()}`,
    "--setParameter=diagnosticDataCollectionEnabled=false",
    "--quiet",
    // Large batches pass the default of 100 ms in ordinary use, and would fill the log.
    "--slowms=2000",
  ];
}

/** No persistence: the work list is rebuilt from MongoDB, and a lease restored after a crash would only delay work. */
export function redisArguments(socketPath: string): string[] {
  const settings = {
    port: "0",
    unixsocket: socketPath,
    unixsocketperm: "700",
    save: "",
    appendonly: "no",
    "maxmemory-policy": "noeviction",
    // The next start recognises a leftover by its command line.
    "set-proc-title": "no",
  };
  return Object.entries(settings).flatMap(([name, value]) => [`--${name}`, value]);
}

/** A quarter of the memory, between WiredTiger's minimum and 1 GB. */
function cacheGigabytes(): string {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return Math.min(1, Math.max(0.25, memory / 4 / 2 ** 30)).toFixed(2);
}
