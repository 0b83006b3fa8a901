version: v2
modules:
  - path: proto
    lint:
      use:
        - STANDARD
        - COMMENTS
  # Third-party files, collected by scripts/gather-protos.mjs.
  - path: .proto-deps
    lint:
      ignore:
        - .proto-deps
