version: v2
clean: true
managed:
  enabled: true
  override:
    - file_option: go_package_prefix
      value: hookwright.invalid/sdk/gen
inputs:
  - directory: .
    paths: [proto/hookwright/v1]
plugins:
  - local: protoc-gen-go
    out: sdks/go/gen
    opt: [paths=source_relative]
    exclude_types: [buf.validate, google.api]
  - local: protoc-gen-connect-go
    out: sdks/go/gen
    opt: [paths=source_relative, simple]
    exclude_types: [buf.validate, google.api]
