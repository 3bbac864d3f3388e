package conform_test

import (
	"context"
	"fmt"
	"log"
	"regexp"

	"casanova/checker/conform"
	"casanova/checker/conform/adapter"
	"casanova/traces"
)

// One case of the suite judges this project's core, and then a copy that never reports a decision.
func ExampleRun() {
	forgetful := func() adapter.Handler {
		handle := adapter.Core()
		return func(request traces.Request) (traces.Reply, error) {
			if request.Op == traces.OpDecision {
				return traces.Reply{}, nil
			}
			return handle(request)
		}
	}
	options := conform.Options{Only: regexp.MustCompile("/fast-path$"), NoShrink: true}
	for _, newHandler := range []func() adapter.Handler{adapter.Core, forgetful} {
		result, err := conform.Run(context.Background(), conform.InProcess(newHandler), options)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(result.Verdict)
	}
	// Output:
	// pass
	// fail
}
