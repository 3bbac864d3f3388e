package bench

import (
	"context"
	"fmt"
	"path/filepath"
	"time"

	"casanova/checker/internal/load"
	"casanova/impl/app/records"
	"casanova/impl/app/register"
	"casanova/impl/certified"
	"casanova/impl/client"
	"casanova/impl/devnet"
	"casanova/spec"
)

// certifiedSubmit writes as a client that believes only certificates.
func certifiedSubmit(validators []*devnet.Validator) (load.Submit, error) {
	trust, err := certified.ReadTrust(filepath.Join(validators[0].Dir, "genesis.json"), "")
	if err != nil {
		return nil, err
	}
	factory := register.New
	if trust.Application() == records.Name {
		factory = records.New
	}
	application, err := factory(trust.Network(), nil)
	return func(ctx context.Context, endpoint int, txs [][]byte) error {
		ctx, cancel := context.WithTimeout(ctx, time.Minute)
		defer cancel()
		c := &certified.Client{Trust: trust, Validators: []*client.Client{{URL: validators[endpoint].API}}}
		for _, tx := range txs {
			index, _, err := application.Index(tx)
			if err != nil {
				return err
			}
			proof, err := c.Submit(ctx, string(index), tx)
			if err != nil {
				return err
			}
			if proof.Outcome != spec.Accepted {
				return fmt.Errorf("the winner of %s is %s", index, proof.Outcome)
			}
		}
		return nil
	}, err
}
