package node_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"casanova/impl/app/register"
	"casanova/impl/devnet"
	"casanova/impl/node"
)

// A committee of one runs in this process, and takes two rival writes without HTTP.
func ExampleStart() {
	dir, err := os.MkdirTemp("", "example-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	// This is Init, with free ports.
	committee, err := devnet.Create(dir, node.Network{}, 1, 0)
	if err != nil {
		log.Fatal(err)
	}
	defer committee.Close()

	ctx, stop := context.WithCancel(context.Background())
	validator, err := node.Start(ctx, node.Options{Dir: committee.Validators[0].Dir})
	if err != nil {
		log.Fatal(err)
	}
	defer validator.Wait()
	defer stop()
	for _, value := range []string{"ann", "bob"} {
		write, _ := register.Encode("owner", []byte(value))
		winner, err := validator.Host().Submit(ctx, write)
		if err != nil {
			log.Fatal(err)
		}
		_, won, _ := register.Decode(winner.Data)
		fmt.Printf("wrote %s, and the owner is %s\n", value, won)
	}
	// Output:
	// wrote ann, and the owner is ann
	// wrote bob, and the owner is ann
}
