import type { ConfigRecord } from "./config-record.js";

export interface TransformDoc extends ConfigRecord {
  name: string;
  expression: string;
}
