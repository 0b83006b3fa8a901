import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { vi } from "vitest";
import { COMMANDS } from "../../src/cli/commands/catalogue.js";
import { defineCommands } from "../../src/cli/commands/define.js";
import { ONE_ATTEMPT, testOn } from "../deliver/harness.js";
import { useNode } from "../support/fixtures.js";
import { EXACT, jsonLines, useCli } from "./harness.js";

const node = useNode();
const cli = useCli(node);
const test = testOn(node);
// Each test starts processes, which do not mostly wait.
vi.setConfig({ maxConcurrency: 2 });

test("every command and flag has help, every example uses real flags, and the docs name every command", ({
  expect,
}) => {
  const docs = readFileSync(new URL("../../docs/cli.md", import.meta.url), "utf8").split("\n");
  for (const [fullName, { examples = [] }] of Object.entries(COMMANDS)) {
    const [group, name] = fullName.split(" ");
    const parent = new Command(group).description(group);
    defineCommands(parent);
    const command = name ? parent.commands.find((each) => each.name() === name) : parent;
    expect(command.description(), fullName).not.toBe("");
    const unexplained = command.options.filter(({ hidden, description }) => !hidden && !description);
    expect(unexplained.map(({ long }) => `${fullName} ${long}`)).toEqual([]);
    const flags = command.options.map(({ long }) => long);
    expect(flags).toEqual(expect.arrayContaining(examples.join(" ").match(/--[\w-]+/g) ?? []));
    expect(docs.find((line) => line.startsWith(`| \`${group}\``))).toContain(`\`${name ?? group}\``);
  }
});

test.concurrent("flags of every kind set an endpoint's fields, and an update changes only its own", async ({
  expect,
}) => {
  const { id } = await cli.json(
    "endpoints create --url http://127.0.0.1:9/a --description old --event-types a.b --event-types c.* --headers X-A=b=c " +
      "--state paused --retry-policy-schedule 1.5 --retry-policy-schedule 2 --no-retry-policy-dead-letter",
  );
  const updated = await cli.json(`endpoints update ${id} --retry-policy-max-attempts 3 --unset description`);
  expect(updated).toEqual(await node.get(`/v1/endpoints/${id}`));
  expect(updated).toMatchObject({
    ...{ description: null, state: "paused", event_types: ["a.b", "c.*"], headers: [{ name: "X-A" }] },
    retry_policy: { schedule: [1.5, 2], dead_letter: false, max_attempts: 3 },
  });
});

test.concurrent.for([
  ["events get evt_none", {}, 4, "no event"],
  ["events list --status lost", {}, 2, "must be one of queued"],
  ["events list --colour", {}, 2, "unknown option"],
  ["dlq archive-all --yes --endpoint-id ", {}, 2, "--endpoint-id is empty"],
  ["dlq archive-all", {}, 2, "add --yes"],
  ["dlq retry dlv_none", {}, 6, "1 of the ids"],
  ["hooks list", { HOOKWRIGHT_API_KEY: "hw_live_not_the_key_0123456789" }, 3, "key"],
])("%s fails with its own exit code", async ([line, env, code, words], { expect }) => {
  expect(await cli.run(line, { env })).toMatchObject({ code, stderr: expect.stringContaining(words) });
});

test.concurrent("login saves a private file, whose key goes to no other URL", async ({ expect, rig }) => {
  const env = { HOOKWRIGHT_API_KEY: "", XDG_CONFIG_HOME: join(cli.folder, "own") };
  const file = join(env.XDG_CONFIG_HOME, "hookwright/login.json");
  expect((await cli.run("login", { env, input: "wrong" })).code).toBe(3);
  expect(() => statSync(file)).toThrow();
  expect((await cli.run("login", { env, input: `${node.key}\r\n` })).code).toBe(0);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect(await cli.json("jobs list", { env: { ...env, HOOKWRIGHT_URL: "" } })).toHaveProperty("data");

  const other = await rig.receive();
  const refused = await cli.run("jobs list", { env: { ...env, HOOKWRIGHT_URL: other.url } });
  expect([refused.code, other.connections]).toEqual([3, 0]);
});

test.concurrent("a payload keeps its digits at the receiver, in get, list and export", async ({ expect, rig }) => {
  const { receiver, endpoint } = await rig.target();
  const tail = cli.start(`events tail --endpoint-id ${endpoint.id} --status delivered --json`);
  await expect.poll(() => tail.output.stderr).toContain("Following");
  const { id } = await cli.json(`events publish --type exact --endpoint-id ${endpoint.id}`, { input: `${EXACT}\n` });
  expect((await receiver.awaitArrivals(1))[0].text).toBe(EXACT);
  for (const line of [
    `events get ${id}`,
    "events list --type exact --json",
    "export --type events --event-type exact",
  ]) {
    expect((await cli.run(line)).stdout).toContain(EXACT);
  }
  await expect.poll(() => jsonLines(tail.output.stdout)).toMatchObject([{ event_id: id }]);
  tail.child.kill("SIGINT");
  expect((await tail.ended).code).toBe(0);
});

const LINES = '{"payload":{"name":"Zoë","n":1.10}}\n{"type":"own","payload":9007199254740993}\n';
test.concurrent.for([
  ["crlf", `\ufeff\r\n${LINES.replaceAll("\n", "\r\n \r\n")}`, [2, 4]],
  ["utf16", Buffer.from(`\ufeff${LINES}`, "utf16le"), [1, 2]],
])("a %s file of events is read like a clean one", async ([name, content, numbers], { expect, rig }) => {
  const { receiver, endpoint } = await rig.target();
  cli.write(name, content);
  const { stdout } = await cli.run(
    `events publish --lines ${name} --endpoint-id ${endpoint.id} --type usual --order-key k --json`,
  );
  expect(jsonLines(stdout).map(({ line, event }) => [line, event.type])).toEqual([
    [numbers[0], "usual"],
    [numbers[1], "own"],
  ]);
  expect((await receiver.awaitArrivals(2)).map(({ text }) => text)).toEqual([
    '{"name":"Zoë","n":1.10}',
    "9007199254740993",
  ]);
});

test.concurrent("a line that cannot be read is named, and nothing is published", async ({ expect }) => {
  const input = '{"payload":1}\n\n{"payload":\n{"paylod":1}\n';
  const { code, stderr } = await cli.run("events publish --lines - --type unread", { input });
  expect(code).toBe(2);
  expect(stderr).toMatch(/nothing was published.*\nline 3: it is not valid JSON.*\nline 4: paylod/);
  expect(await node.all("/v1/events?type=unread")).toEqual([]);
});

test.concurrent("a payload file is tidied, unless it is sent raw", async ({ expect, rig }) => {
  const { receiver, endpoint } = await rig.target();
  const saved = '\ufeff{\r\n \r\n "n": 1.10\r\n}\r\n';
  cli.write("saved.json", saved);
  const line = `events publish -f saved.json --order-key k --endpoint-id ${endpoint.id}`;
  await cli.json(line);
  await cli.json(`${line} --raw --content-type text/plain`);
  expect((await receiver.awaitArrivals(2)).map(({ text }) => text)).toEqual(['{\n "n": 1.10\n}', saved]);
});

test.concurrent("a line in a legacy code page is named", async ({ expect }) => {
  const input = Buffer.from('{"payload":1}\r\n{"payload":"Zoë"}', "latin1");
  const { stderr } = await cli.run("events publish --lines -", { input });
  expect(stderr).toContain("line 2 of standard input is not valid UTF-8");
});

test.concurrent("a refused line stops no other, and a repeat with the key adds nothing", async ({ expect }) => {
  const input = `${'{"payload":1}\n'.repeat(201)}{"payload":1,"type":"not a type"}\n`;
  const line = "events publish --lines - --type many --idempotency-key run";
  const first = await cli.run(line, { input });
  expect(first).toMatchObject({ code: 6, stderr: expect.stringContaining("published 201 of 202") });
  expect(first.stdout).toMatch(/line 201: evt_\w+\nline 202: refused: type/);
  expect((await cli.run(line, { input })).stdout).toBe(first.stdout);
  expect((await cli.json("events list --type many --all")).data).toHaveLength(201);
});

test.concurrent("a publish with no reply says which lines are in doubt", async ({ expect, rig }) => {
  const dropper = await rig.receive((_, response) => void response.destroy());
  const { code, stderr } = await cli.run(`events publish --lines - --server ${dropper.url}`, { input: LINES });
  expect(code).toBe(5);
  expect(stderr).toMatch(/Lines 1 to 2 may have been published.*\n.*--idempotency-key \w+/);
});

test.concurrent("on a terminal, a bulk change waits for a yes and shows its progress", async ({ expect, rig }) => {
  const { receiver, endpoint, send } = await rig.target(() => 500, ONE_ATTEMPT);
  const sent = await send();
  await sent.reaches("dead");
  receiver.answer = () => 200;
  async function answer(word) {
    const { child, output, ended } = cli.start(`dlq retry-all --endpoint-id ${endpoint.id}`, { columns: 80 });
    await expect.poll(() => output.stdout).toContain("[y/N]");
    child.stdin.write(`${word}\r`);
    return ended;
  }
  expect((await answer("")).code).toBe(1);
  expect((await sent.read()).status).toBe("dead");
  expect(await answer("y")).toMatchObject({ code: 0, stdout: expect.stringMatching(/\[[#-]{24}\].*completed/s) });
  await sent.reaches("delivered");
});

test.concurrent("text from the API cannot drive a terminal, and a table fits it", async ({ expect }) => {
  const type = "long.".repeat(30).concat("type");
  const { id } = await node.post("/v1/events", { type, channel: "\x1b[2J\nid", payload: "\x9b31m\u202e\x1b]0;x\x07" });
  const lines = [
    `events get ${id}`,
    `events get ${id} --json`,
    `export --type events --format csv --event-type ${type}`,
  ];
  for (const line of lines) {
    const { stdout } = await cli.run(line, { columns: 80 });
    expect(stdout).toContain("\\u009b31m\\u202e");
    expect(stdout).not.toMatch(/(?![\r\n])[\p{Cc}\p{Bidi_Control}]/u);
  }
  const [head, row] = (await cli.run(`events list --type ${type}`, { columns: 100 })).stdout.split("\r\n");
  expect(row).toMatch(new RegExp(`^${id} .*…`));
  expect([row.length, head.indexOf("TYPE")]).toEqual([100, row.indexOf("long.")]);
});
