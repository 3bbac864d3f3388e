package traces

import "embed"

// TLC holds behaviours of the TLA+ specification, as TLC generated them:
// tlc/NAME.jsonl is a DAG file, and tlc/NAME.trace.jsonl a trace. Regenerate
// them with: go test ./checker/tlc -run Replay -update
//
//go:embed tlc/*.jsonl
var TLC embed.FS
