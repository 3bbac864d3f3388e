// Package tla holds the TLA+ modules and their configurations, so that an
// installed binary can run them. docs/tlc.md says what they establish.
package tla

import "embed"

// Files holds MODULE.tla and CONFIGURATION.cfg.
//
//go:embed *.tla *.cfg
var Files embed.FS
