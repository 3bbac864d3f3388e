package client_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"casanova/impl/client"
	"casanova/impl/devnet"
	"casanova/impl/node"
)

func ExampleClient_Put() {
	url, stop := startValidator()
	defer stop()

	ctx, api := context.Background(), &client.Client{URL: url}
	for _, value := range []string{"ann", "bob"} {
		winner, won, err := api.Put(ctx, "owner", []byte(value))
		if err != nil {
			// It is safe to repeat a write, at this validator or another.
			log.Fatal(err)
		}
		fmt.Printf("%s: won is %t, and the owner is %s\n", value, won, winner)
	}
	// Output:
	// ann: won is true, and the owner is ann
	// bob: won is false, and the owner is ann
}

// startValidator stands in for casanova devnet.
func startValidator() (url string, stop func()) {
	dir, err := os.MkdirTemp("", "example-")
	if err != nil {
		log.Fatal(err)
	}
	committee, err := devnet.Create(dir, node.Network{}, 1, 0)
	if err != nil {
		log.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	validator, err := node.Start(ctx, node.Options{Dir: committee.Validators[0].Dir})
	if err != nil {
		log.Fatal(err)
	}
	return validator.URL(), func() {
		cancel()
		validator.Wait()
		committee.Close()
		os.RemoveAll(dir)
	}
}
