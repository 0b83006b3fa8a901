version: v2
clean: true
inputs:
  - directory: .
    paths: [proto/hookwright/v1]
plugins:
  - local: protoc-gen-py
    out: sdks/python/src/hookwright/gen
    strategy: all
    exclude_types: [buf.validate, google.api]
  - local: protoc-gen-connectrpc
    out: sdks/python/src/hookwright/gen
    strategy: all
    exclude_types: [buf.validate, google.api]
