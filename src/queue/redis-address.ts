import { RedisClient } from "redis";

export const REDIS_SCHEMES = [
  "redis",
  "rediss",
  "unix",
  "redis+sentinel",
  "rediss+sentinel",
  "redis+cluster",
  "rediss+cluster",
];

export interface Host {
  host: string;
  port: number;
}

export interface Credentials {
  username?: string;
  password?: string;
}

export interface Group {
  hosts: Host[];
  tls: boolean;
  credentials: Credentials;
}

export type RedisAddress =
  | { kind: "server"; url: string }
  | ({ kind: "cluster" } & Group)
  | ({ kind: "sentinel"; master: string; sentinelCredentials: Credentials } & Group);

const DEFAULT_PORTS = { sentinel: 26379, cluster: 6379 };

/** `URL` cannot read a list of hosts. */
const GROUP_URL = /^redis(s?)\+(sentinel|cluster):\/\/(?:([^:/]*):([^/]*)@)?([^/?@]+)(?:\/([^?]*))?(?:\?(.*))?$/;

function hostOf(text: string, defaultPort: number): Host {
  const [, ipv6, name, port = defaultPort] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i.exec(text) ?? [];
  const host = ipv6 ?? name;
  if (!host || +port > 65535) throw new Error("list the servers as host:port,host:port");
  return { host, port: +port };
}

/** Throws an Error that says what to change, and never quotes the URL, which may hold a password. */
export function parseRedisUrl(url: string): RedisAddress {
  if (!/^\w+\+/.test(url)) {
    RedisClient.parseURL(url);
    return { kind: "server", url };
  }
  const [, secure, kind, username = "", password = "", hosts, path = "", query] = GROUP_URL.exec(url) ?? [];
  if (!hosts || (kind !== "sentinel" && kind !== "cluster")) {
    throw new Error("write it as scheme://user:password@host:port,host:port, with the credentials percent-encoded");
  }
  const group = {
    hosts: hosts.split(",").map((text) => hostOf(text, DEFAULT_PORTS[kind])),
    tls: secure === "s",
    credentials: {
      username: decodeURIComponent(username) || undefined,
      password: decodeURIComponent(password) || undefined,
    },
  };
  if (kind === "cluster") {
    if (path || query) throw new Error("a cluster takes no database and no options");
    return { kind, ...group };
  }
  if (!path) throw new Error("name the master after the servers, as in /mymaster");
  const { sentinelUsername, sentinelPassword, ...others } = Object.fromEntries(new URLSearchParams(query));
  if (Object.keys(others).length > 0) throw new Error("the only options are sentinelUsername and sentinelPassword");
  const sentinelCredentials = { username: sentinelUsername, password: sentinelPassword };
  return { kind, ...group, master: decodeURIComponent(path), sentinelCredentials };
}
