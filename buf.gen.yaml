version: v2
clean: true
inputs:
  - directory: .
    exclude_paths:
      - .proto-deps/buf
plugins:
  - local: protoc-gen-es
    out: gen
    opt:
      - target=ts
      - import_extension=js
      - rewrite_imports=./buf/validate/**/*_pb.js:@bufbuild/protovalidate/gen
