// One installation: its stores, its nodes and its receivers.

import { ApiError } from "../../src/base/errors.js";
import { isUnfinished } from "../../src/model/delivery.js";
import type { EndpointDoc } from "../../src/model/endpoint.js";
import type { EventDoc, Target } from "../../src/model/event.js";
import { isStoreError } from "../../src/store/connection.js";
import { History, type Published } from "./history.js";
import type { Weather } from "./link.js";
import { modelRedis } from "./models/queue.js";
import { RowTable } from "./models/row-table.js";
import { newDatabase } from "./models/store.js";
import { createNode, type SimulatedNode } from "./node.js";
import type { Random } from "./random.js";
import type { Temper } from "./receivers.js";
import { Scheduler } from "./scheduler.js";

export interface Draft {
  targets: Target[];
  orderKey?: string;
  deliverAt?: number;
}

const PAYLOAD = Buffer.from("{}");

export class World {
  readonly scheduler = new Scheduler();
  readonly history = new History();
  readonly db = newDatabase(
    new RowTable((row) => {
      const { finishedAt, requeued } = this.history;
      if (row.roundStart !== undefined) requeued.add(row._id);
      if (!isUnfinished(row) && !finishedAt.has(row._id)) finishedAt.set(row._id, this.scheduler.now);
    }),
  );
  readonly redis = modelRedis(() => this.random.chance(this.lostWakes));
  readonly mongoWeather: Weather = { slow: 0, failing: 0 };
  readonly redisWeather: Weather = { slow: 0, failing: 0 };
  /** The share of wake-ups and signals that get lost. */
  lostWakes = 0;
  /** Without the sweeps, nothing makes up for a wake-up that the engine forgets. */
  hasSweeps = true;
  limits = { maxInFlight: 1000, maxLanes: 1000 };
  /** By endpoint. */
  readonly tempers = new Map<string, Temper>();
  /** Those that are alive. */
  nodes: SimulatedNode[] = [];
  /** Hears of each call and each attempt, with the node that makes it. */
  onActivity?: (node: string) => void;
  #started = 0;

  constructor(readonly random: Random) {}

  at(time: number, run: () => void): void {
    this.scheduler.after(time - this.scheduler.now, this.scheduler.outside, run);
  }

  addEndpoint(project: string, settings: Partial<EndpointDoc> = {}): EndpointDoc {
    const _id = `ep_${this.db.endpoints.size}`;
    const endpoint = { _id, project, url: _id, state: "active", stateSince: 0, circuitEpoch: 0, ...settings };
    this.db.endpoints.set(_id, endpoint as EndpointDoc);
    return endpoint as EndpointDoc;
  }

  startNode(role: "all" | "api"): void {
    const node = createNode(this, `${role} ${++this.#started}`);
    this.nodes.push(node);
    if (role === "api") return;
    this.scheduler.after(0, node.process, async () => {
      // A node that cannot start exits, and is started again.
      node.worker = await node.startWorking().catch(() => void this.restart(node, 200));
    });
  }

  restart(node: SimulatedNode, afterMs: number): void {
    if (node.process.isDead) return;
    const { now } = this.scheduler;
    node.process.isDead = true;
    this.nodes = this.nodes.filter((other) => other !== node);
    this.history.lapses.push({ node: node.name, from: now, to: now });
    this.at(now + afterMs, () => this.startNode(node.name.startsWith("api") ? "api" : "all"));
  }

  /** Has some node serve a call, which may be refused or fail. */
  call(serve: (node: SimulatedNode) => Promise<unknown>): void {
    const node = this.random.pick(this.nodes);
    if (!node) return;
    this.onActivity?.(node.name);
    this.scheduler.after(0, node.process, () =>
      serve(node).catch((error) => {
        if (!isStoreError(error) && !(error instanceof ApiError)) this.history.errorsLogged.push(error.stack);
      }),
    );
  }

  publish(project: string, drafts: Draft[]): void {
    const published: Published = { events: [], sentAt: this.scheduler.now };
    // The commit gives out the ids, so a stored event is known by its metadata.
    const metadata = { batch: this.history.published.push(published) - 1 };
    const routed = drafts.map(({ targets, ...draft }) => ({
      targets,
      draft: { ...draft, metadata, payload: PAYLOAD },
    }));
    this.call(async ({ commit, configs }) => {
      const [results] = await commit([
        { space: project, config: await configs.current(project), routed: routed as never },
      ]);
      Object.assign(published, { events: results as EventDoc[], acknowledgedAt: this.scheduler.now });
    });
  }

  batchOf({ metadata }: EventDoc): Published {
    return this.history.published[(metadata as never as { batch: number }).batch] as Published;
  }
}
