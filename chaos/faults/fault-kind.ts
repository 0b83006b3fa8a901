import type { Harm } from "../history.js";
import type { Random } from "../random.js";
import type { StoreName } from "../stage/fleet.js";
import type { Layout, Stage, Topology } from "../stage/stage.js";
import type { FlakyReceiver } from "../traffic/receiver.js";

export interface Scene extends Stage {
  random: Random;
  receiver: FlakyReceiver;
  onMisconduct(text: string): void;
  /** Runs the fault itself, notes its times, and waits for deliveries to resume. Restoring comes after that. */
  during(fault: () => Promise<unknown>): Promise<void>;
}

export interface FaultKind {
  harm: Harm;
  /** Where it can be staged, if not everywhere. */
  topologies?: Topology[];
  layout?: Layout;
  proxied?: StoreName;
  /** Leaves as many nodes and store members running as it found. */
  strike(scene: Scene): Promise<void>;
}
