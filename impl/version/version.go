// Package version names the build.
package version

import "runtime/debug"

// stamped is set by make dist, with -ldflags -X.
var stamped string

// String is the release's version, or else what the Go toolchain recorded for the
// module casanova, or else "devel".
func String() string {
	if stamped != "" {
		return stamped
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range append(info.Deps, &info.Main) {
			if module.Path == "casanova" && module.Version != "" && module.Version != "(devel)" {
				return module.Version
			}
		}
	}
	return "devel"
}
