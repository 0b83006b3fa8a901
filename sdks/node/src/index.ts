export { timestampDate, timestampFromDate } from "@bufbuild/protobuf/wkt";
export { type BatchResult, type ClientOptions, Hookwright, type Services, type WatchOptions } from "./client.js";
export { type ErrorCode, HookwrightError } from "./errors.js";
export type { NewEvent } from "./events.js";
export * from "./gen/messages.js";
export type { CallOptions, Reply, Service } from "./services.js";
export { VerificationError, type VerifyOptions, verify } from "./verify.js";
