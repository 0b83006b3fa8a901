/** A REST client. A string or Buffer body is sent as it is; anything else as JSON. */
export function createApi(url: string, key: string, everyTime: Record<string, string> = {}) {
  async function request(method: string, path: string, body?: unknown, headers: Record<string, string> = {}) {
    const isRaw = body === undefined || typeof body === "string" || body instanceof Uint8Array;
    const response = await fetch(url + path, {
      method,
      headers: { authorization: `Bearer ${key}`, "content-type": "application/json", ...everyTime, ...headers },
      body: isRaw ? body : JSON.stringify(body),
      redirect: "manual",
    });
    const text = await response.text();
    const isJson = response.headers.get("content-type")?.includes("json");
    return { status: response.status, headers: response.headers, text, body: isJson ? JSON.parse(text) : undefined };
  }

  /** The reply's body. Throws unless the status is 2xx. */
  async function succeed(method: string, path: string, body?: unknown, headers?: Record<string, string>) {
    const reply = await request(method, path, body, headers);
    if (reply.status >= 300) throw new Error(`${method} ${path} answered ${reply.status}: ${reply.text}`);
    return reply.body;
  }

  return {
    url,
    key,
    request,
    get: (path: string) => succeed("GET", path),
    post: (path: string, body?: unknown, headers?: Record<string, string>) => succeed("POST", path, body, headers),
    patch: (path: string, body: unknown) => succeed("PATCH", path, body),
    delete: (path: string) => succeed("DELETE", path),
    /** Every row of a list, following its cursor. */
    async all(path: string) {
      const rows = [];
      for (let cursor = ""; cursor !== null; ) {
        const page = await succeed("GET", `${path}${path.includes("?") ? "&" : "?"}limit=200&cursor=${cursor}`);
        rows.push(...page.data);
        cursor = page.pagination.next_cursor;
      }
      return rows;
    },
  };
}

export type Api = ReturnType<typeof createApi>;
