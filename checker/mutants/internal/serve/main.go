// Command serve is casanova adapter alone, so that a mutant builds quickly.
package main

import (
	"log"
	"os"

	"casanova/checker/conform/adapter"
	"casanova/checker/mutants/internal/fuse"
)

func main() {
	fuse.Arm()
	if err := adapter.Serve(os.Stdin, os.Stdout, adapter.Core()); err != nil {
		log.Fatal(err)
	}
}
