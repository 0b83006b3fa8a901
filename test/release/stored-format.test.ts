import { expect, onTestFinished, test } from "vitest";
import { passesBoth } from "../deliver/verifiers.js";
import { createApi } from "../support/api.js";
import { ownInstallation } from "../support/fixtures.js";
import { listDataSets, loadDataSet, readReplies, startSurroundings } from "./data-set.js";

test.each(listDataSets())("the data of release %s reads the same, and what waits in it arrives", async (release) => {
  const installation = ownInstallation();
  const { credentials, hookPath, replies, waiting } = await loadDataSet(release, installation.db);
  const { receiver, startNode } = await startSurroundings(installation);
  onTestFinished(receiver.close);

  // No worker yet, since retention removes the finished records once they are a month old.
  const api = await startNode("api");
  expect(await readReplies(api, Object.keys(replies))).toMatchObject(replies);

  const { key, revokedKey, personalToken, email, password } = credentials;
  const session = await createApi(api.url, "", { authorization: "" }).post("/v1/sessions", { email, password });
  const statusWith = async (key: string) => (await createApi(api.url, key).request("GET", "/v1/events")).status;
  expect(await Promise.all([key, personalToken, session.token, revokedKey].map(statusWith))).toEqual([
    200, 200, 200, 401,
  ]);

  await startNode("worker");
  const count = Object.values(waiting).flatMap(({ bodies }) => bodies).length;
  const arrivals = await receiver.awaitArrivals(count);
  for (const [path, { secret, headers = {}, bodies }] of Object.entries(waiting)) {
    const own = arrivals.filter((arrival) => arrival.path === path);
    expect(own).toMatchObject(bodies.map((text) => ({ text, headers })));
    for (const arrival of own) expect(passesBoth(arrival, secret), path).toBe(true);
  }

  const [dead] = await api.all("/v1/dlq");
  await api.post(`/v1/dlq/${dead.id}/retry`);
  await api.post(hookPath, "{}");
  const later = (await receiver.awaitArrivals(count + 2)).slice(count);
  expect(later.map(({ path, text }) => `${path} ${text}`).sort()).toEqual(['/broken "dead"', "/relayed {}"]);
});
