import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describeError } from "../base/errors.js";
import { createLogger } from "../base/log.js";
import { readSettings } from "../node/settings.js";
import { type Node, startNode } from "../node/start-node.js";
import { type ProvidedStores, provideStores } from "../node/stores.js";
import { startReceiver } from "./receiver.js";
import { SCENES } from "./scenes.js";
import { createStage } from "./stage.js";

/** Returns how many scenes failed. */
async function playScenes(node: Node): Promise<number> {
  const receiver = await startReceiver();
  const stage = createStage(node.url, node.newApiKey ?? "", receiver);
  console.log(`Hookwright is at ${node.url}, and a receiver that verifies signatures at ${receiver.url}.`);
  let failures = 0;
  for (const [index, { title, play }] of SCENES.entries()) {
    console.log(`\n${index + 1}. ${title}`);
    await play(stage).catch((error) => {
      failures++;
      console.log(`   FAILED: ${describeError(error)}`);
    });
  }
  receiver.close();
  return failures;
}

export async function demo(): Promise<void> {
  const dataDir = await mkdtemp(join(tmpdir(), "hookwright-demo-"));
  const interrupted = new Promise<undefined>((resolve) => process.on("SIGINT", () => resolve(undefined)));
  let node: Node | undefined;
  let stores: ProvidedStores | undefined;
  let failures: number | undefined;
  try {
    console.log("Starting Hookwright with MongoDB and Redis on temporary data...");
    // No variable is read, so that the demo can never touch a real installation.
    const [settings, log] = [readSettings({ dataDir, port: "0" }, {}), await createLogger("error")];
    stores = await provideStores(settings, log);
    node = await startNode(settings, stores, log);
    failures = await Promise.race([playScenes(node), interrupted]);
  } finally {
    await node?.stop();
    await stores?.close();
    await rm(dataDir, { recursive: true, force: true, maxRetries: 3 });
  }
  if (failures !== undefined) console.log(`\n${SCENES.length - failures} of ${SCENES.length} steps worked.`);
  process.exit(failures === 0 ? 0 : 1);
}
