package api

import (
	"fmt"
	"testing"

	"casanova/impl/internal/engine"
	"casanova/impl/internal/epoch"
)

func TestAChangeWaitsForAnUpgradedQuorumButNotForEveryMember(t *testing.T) {
	for _, c := range []struct {
		upgraded, outdated int
		isRefused          bool
	}{{3, 1, false}, {2, 1, true}, {2, 2, true}, {2, 0, false}} {
		committee := engine.Committee{Epoch: &epoch.Epoch{Settings: epoch.Settings{F: 1}}}
		for v := range 4 {
			m := epoch.Member{Name: fmt.Sprint(v), Weight: 1, Key: fmt.Sprintf("%064d", v)}
			committee.Validators = append(committee.Validators, m)
			if v < c.upgraded {
				committee.InReach = append(committee.InReach, m.PublicKey())
			} else if v < c.upgraded+c.outdated {
				committee.Outdated = append(committee.Outdated, m.Name)
			}
		}
		if err := checkUpgraded(committee); (err != nil) != c.isRefused {
			t.Errorf("%+v gives %v", c, err)
		}
	}
}
