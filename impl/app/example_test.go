package app_test

import (
	"errors"
	"fmt"
	"strings"

	"casanova/impl/app"
	"casanova/spec"
)

// names takes transactions such as "example.org ann": a name, and who claims it.
type names struct{}

func (names) Index(data []byte) (spec.Index, []spec.Dependency, error) {
	name, _, found := strings.Cut(string(data), " ")
	if !found {
		return "", nil, errors.New("a claim is a name and an owner")
	}
	return spec.Index(strings.ToLower(name)), nil, nil
}

func (names) Verify([]spec.Transaction) error { return nil }

func (names) Check(spec.Transaction, func() []spec.Precedent, app.Notes) bool { return true }

// An application decides what conflicts by the index that it gives each transaction. Of the
// first two claims, only one can win.
func ExampleApplication() {
	var application app.Application = names{}
	for _, claim := range []string{"example.org ann", "EXAMPLE.org bob", "example.com bob", "nonsense"} {
		index, _, err := application.Index([]byte(claim))
		fmt.Printf("%q %v\n", index, err)
	}
	// Output:
	// "example.org" <nil>
	// "example.org" <nil>
	// "example.com" <nil>
	// "" a claim is a name and an owner
}
