// Command check is casanova check alone and without shrinking, so that a mutant
// builds and fails quickly. Its arguments are a protocol and a number of schedules.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"log"
	"os"
	"runtime/debug"
	"strconv"
	"strings"

	"casanova/checker/campaign"
	"casanova/checker/mutants/internal/fuse"
	"casanova/spec"
)

func main() {
	fuse.Arm()
	debug.SetGCPercent(400)
	if len(os.Args) != 3 {
		log.Fatal("usage: check PROTOCOL SCHEDULES")
	}
	protocol, badProtocol := spec.ParseProtocol(os.Args[1])
	schedules, badCount := strconv.Atoi(os.Args[2])
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	skipShrinking := func(line string) {
		if strings.HasSuffix(line, "shrinking") {
			stop()
		}
	}
	options := campaign.Options{Seed: 1, Protocol: protocol, Schedules: &schedules, Progress: skipShrinking}
	result, err := campaign.Run(ctx, options)
	if err = errors.Join(badProtocol, badCount, err); err == nil {
		summary := map[string]any{"Property": result.Property, "Schedules": result.Schedules}
		err = json.NewEncoder(os.Stdout).Encode(summary)
	}
	if err != nil {
		log.Fatal(err)
	}
}
