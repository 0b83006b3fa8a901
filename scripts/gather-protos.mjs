// Collects the third-party .proto files that ours import into `.proto-deps`, so buf needs no registry.
import { cpSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { file_buf_validate_validate } from "@bufbuild/protovalidate/gen/buf/validate/validate_pb.js";
import { printProto2 } from "./print-proto.mjs";
import "./project.mjs";

const COPIES = {
  "google/api/annotations.proto": "google-proto-files/google/api/annotations.proto",
  "google/api/http.proto": "google-proto-files/google/api/http.proto",
  "grpc/health/v1/health.proto": "grpc-health-check/proto/health/v1/health.proto",
  "grpc/reflection": "@grpc/reflection/build/proto/grpc/reflection",
};

rmSync(".proto-deps", { recursive: true, force: true });
for (const [target, source] of Object.entries(COPIES)) {
  cpSync(`node_modules/${source}`, `.proto-deps/${target}`, { recursive: true });
}

// No npm package has this file's source, only its descriptor.
mkdirSync(".proto-deps/buf/validate", { recursive: true });
writeFileSync(".proto-deps/buf/validate/validate.proto", printProto2(file_buf_validate_validate.proto));
