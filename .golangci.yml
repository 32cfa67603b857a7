version: "2"
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - misspell
    - nilerr
    - revive
    - unconvert
  settings:
    # The layers of docs/architecture.md. Each names what it may import of ours.
    depguard:
      rules:
        message:
          files: ["${base-path}/message/**", "!$test"]
          allow: [$gostd]
        model:
          files: ["${base-path}/internal/model/**", "!$test"]
          list-mode: lax
          deny: &ours [{pkg: github.com/spikelink/spikelink/, desc: it is not in a lower layer}]
          allow:
            - github.com/spikelink/spikelink/message
            - github.com/spikelink/spikelink/internal/model
        files:
          files: ["${base-path}/internal/files/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/spikelink/spikelink/message
            - github.com/spikelink/spikelink/internal/model
            - github.com/spikelink/spikelink/internal/files
        processor:
          files: ["${base-path}/processor/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/spikelink/spikelink/message
            - github.com/spikelink/spikelink/internal/model
            - github.com/spikelink/spikelink/processor
        config:
          files: ["${base-path}/config/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/spikelink/spikelink/message
            - github.com/spikelink/spikelink/internal/model
            - github.com/spikelink/spikelink/processor
        messaging:
          files: ["${base-path}/internal/messaging/**", "${base-path}/client/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/spikelink/spikelink/message
            - github.com/spikelink/spikelink/internal/model
            - github.com/spikelink/spikelink/internal/files
            - github.com/spikelink/spikelink/config
            - github.com/spikelink/spikelink/internal/messaging
        bridge:
          files: ["${base-path}/internal/bridge/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/spikelink/spikelink/message
            - github.com/spikelink/spikelink/internal/model
            - github.com/spikelink/spikelink/internal/files
            - github.com/spikelink/spikelink/config
            - github.com/spikelink/spikelink/internal/messaging
            - github.com/spikelink/spikelink/client
            - github.com/spikelink/spikelink/internal/bridge
        state:
          files: ["${base-path}/state/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/spikelink/spikelink/message
            - github.com/spikelink/spikelink/internal/model
            - github.com/spikelink/spikelink/internal/files
            - github.com/spikelink/spikelink/processor
            - github.com/spikelink/spikelink/state
        sources:
          files: ["${base-path}/sources/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/spikelink/spikelink/message
            - github.com/spikelink/spikelink/internal/model
            - github.com/spikelink/spikelink/internal/files
            - github.com/spikelink/spikelink/config
            - github.com/spikelink/spikelink/internal/messaging
            - github.com/spikelink/spikelink/processor
            - github.com/spikelink/spikelink/client
            - github.com/spikelink/spikelink/internal/bridge
            - github.com/spikelink/spikelink/sources
        sinks:
          files: ["${base-path}/sinks/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow:
            - github.com/spikelink/spikelink/message
            - github.com/spikelink/spikelink/internal/model
            - github.com/spikelink/spikelink/internal/files
            - github.com/spikelink/spikelink/config
            - github.com/spikelink/spikelink/internal/messaging
            - github.com/spikelink/spikelink/processor
            - github.com/spikelink/spikelink/client
            - github.com/spikelink/spikelink/sinks
        worker:
          files: ["${base-path}/internal/worker/**", "!$test"]
          deny: [{pkg: github.com/spikelink/spikelink/internal/command, desc: it is in a higher layer}]
        product:
          files: ["$all", "!$test", "!${base-path}/internal/testutil/**", "!${base-path}/internal/bridge/bridgetest/**"]
          deny: [{pkg: github.com/spikelink/spikelink/internal/testutil, desc: it is for tests}]
    errcheck:
      exclude-functions:
        # Writes to the terminal and to buffers; a failure shows at the flush or not at all.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
