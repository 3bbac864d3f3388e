package node

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"casanova/impl/client"
	"casanova/impl/internal/home"
)

func (c *committee) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *committee) current(v int) (current client.Committee) {
	c.t.Helper()
	c.persist(func(ctx context.Context) (err error) {
		current, err = c.api[v].Committee(ctx)
		return err
	})
	return current
}

func (c *committee) card(v int) string { return filepath.Join(c.dirs[v], home.CardFile) }

func (c *committee) copyFile(from, to string) {
	c.t.Helper()
	data, err := os.ReadFile(from)
	c.must(err)
	c.must(os.MkdirAll(filepath.Dir(to), 0o700))
	c.must(os.WriteFile(to, data, 0o600))
}

// newcomer makes a node that trusts the epoch of another, and returns its number. It does not start it.
func (c *committee) newcomer(name string, trusting int) int {
	c.t.Helper()
	dir := filepath.Join(filepath.Dir(c.dirs[0]), fmt.Sprint("node", len(c.dirs)))
	_, err := InitMember(dir, c.newMember(name))
	c.must(err)
	c.copyFile(filepath.Join(c.dirs[0], home.GenesisFile), filepath.Join(dir, home.GenesisFile))
	c.must(SaveEpoch(filepath.Join(dir, home.EpochFile), c.current(trusting)))
	c.dirs = append(c.dirs, dir)
	return len(c.dirs) - 1
}

func (c *committee) permit(observer, at int) string {
	return filepath.Join(c.dirs[at], home.ObserversDir, fmt.Sprint(observer, ".json"))
}

func (c *committee) allow(observer int, at ...int) {
	for _, v := range at {
		c.copyFile(c.card(observer), c.permit(observer, v))
	}
}

// observer starts a newcomer that these validators allow, and waits until it has caught up.
func (c *committee) observer(name string, at ...int) int {
	c.t.Helper()
	v := c.newcomer(name, at[0])
	c.allow(v, at...)
	c.start(v)
	c.awaitReady(v)
	return v
}

// signed returns the path of a change, which the first signer has proposed.
func (c *committee) signed(edit Edit, signers ...int) string {
	c.t.Helper()
	path := filepath.Join(c.t.TempDir(), "change.json")
	_, err := ProposeChange(path, c.current(signers[0]), edit)
	c.must(err)
	for _, v := range signers {
		_, err := SignChange(c.t.Context(), c.dirs[v], path, func(Review) error { return nil })
		c.must(err)
	}
	return path
}

func (c *committee) submitChange(v int, path string) (int, error) {
	file, err := os.ReadFile(path)
	c.must(err)
	ctx, cancel := context.WithTimeout(c.t.Context(), time.Minute)
	defer cancel()
	return c.api[v].ChangeCommittee(ctx, file)
}

// change returns once all its signers are in the next epoch.
func (c *committee) change(edit Edit, signers ...int) {
	c.t.Helper()
	path, next := c.signed(edit, signers...), 0
	c.persist(func(context.Context) (err error) {
		next, err = c.submitChange(signers[0], path)
		return err
	})
	c.awaitEpoch(next, signers...)
}

func (c *committee) awaitEpoch(number int, nodes ...int) {
	c.t.Helper()
	for _, v := range nodes {
		c.eventually(fmt.Sprintf("node %d is in epoch %d", v, number), func() bool {
			return c.status(v).Epoch >= number
		})
	}
}

func (c *committee) retire(nodes ...int) {
	c.t.Helper()
	for _, v := range nodes {
		c.eventually(fmt.Sprintf("node %d is safe to stop", v), func() bool { return c.status(v).SafeToStop })
		c.stop(v)
	}
}

func (c *committee) expectNoEvidence(nodes ...int) {
	c.t.Helper()
	for _, v := range nodes {
		for number := range c.status(v).Epoch + 1 {
			if evidence, err := c.api[v].EvidenceOf(c.t.Context(), number); err != nil || len(evidence) > 0 {
				c.t.Errorf("node %d has %d proofs of epoch %d: %v", v, len(evidence), number, err)
			}
		}
	}
}

// race has two of the nodes write each key at once, until stop is called. That returns the winners.
// Any refusal is an error.
func (c *committee) race(prefix string, nodes ...int) (stop func() map[string]string) {
	ctx, cancel := context.WithCancel(c.t.Context())
	winners := map[string]string{}
	var running sync.WaitGroup
	running.Go(func() {
		for number := 0; ctx.Err() == nil; number++ {
			key, answers := fmt.Sprint(prefix, number), make([]string, 2)
			var racers sync.WaitGroup
			for racer := range answers {
				racers.Go(func() {
					asked := c.api[nodes[(number+racer)%len(nodes)]]
					answers[racer] = putOnce(c.t, asked, key, fmt.Sprint("value", racer))
				})
			}
			racers.Wait()
			if answers[0] != answers[1] {
				c.t.Errorf("%s is won by %q", key, answers)
			}
			winners[key] = answers[0]
		}
	})
	c.t.Cleanup(running.Wait)
	return func() map[string]string {
		cancel()
		running.Wait()
		return winners
	}
}

func putOnce(t *testing.T, api *client.Client, key, value string) string {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	winner, _, err := api.Put(ctx, key, []byte(value))
	if err != nil {
		t.Errorf("%s gives %v for %s", api.URL, err, key)
	}
	return string(winner)
}

func (c *committee) expectAll(v int, winners map[string]string) {
	c.t.Helper()
	for key, value := range winners {
		c.expect(v, key, value)
	}
}

func (c *committee) shunned(v int) (names []string) {
	for _, p := range c.status(v).Peers {
		if p.Shunned {
			names = append(names, p.Name)
		}
	}
	slices.Sort(names)
	return names
}
