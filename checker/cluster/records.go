package cluster

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"sync/atomic"
	"time"

	"casanova/checker/internal/history"
	"casanova/impl/app/records"
	"casanova/impl/certified"
	"casanova/impl/client"
	"casanova/impl/devnet"
	"casanova/impl/recordstore"
)

// racesPerRecord keeps each record's history short enough for porcupine.
const racesPerRecord = 6

// recordsWorkload races for the versions of records. About half of its clients believe only
// certificates, and ask the liar first. The racer sees every write as it is sent.
type recordsWorkload struct {
	owner     ed25519.PrivateKey
	trust     *certified.Trust
	liar      *liar
	racer     *racer
	certified atomic.Int64
}

func newRecordsWorkload(dir string, c *clients) (*recordsWorkload, error) {
	trust, err := certified.ReadTrust(filepath.Join(dir, "genesis.json"), "")
	if err != nil {
		return nil, err
	}
	w := &recordsWorkload{owner: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), trust: trust}
	w.racer = newRacer(trust.Network(), c.suspect)
	w.liar, err = startLiar(func() string { return c.suspect().API })
	return w, err
}

func (w *recordsWorkload) close(counts map[string]int) {
	if w.liar != nil {
		w.liar.server.Close()
		counts["lies_told"] = int(w.liar.lies.Load())
	}
	w.racer.close()
	counts["certified_answers"] = int(w.certified.Load())
	counts["writes_raced"], counts["forgeries_proposed"] = int(w.racer.raced.Load()), int(w.racer.forgeries.Load())
}

func (w *recordsWorkload) play(ctx context.Context, c *clients, random *rand.Rand) {
	record := records.Record{Owner: recordstore.OwnerOf(w.owner), Name: fmt.Sprint("record-", c.keys.Add(1))}
	var latest atomic.Uint64
	for race := 0; race < racesPerRecord && ctx.Err() == nil; race++ {
		team, at := w.newTeam(c, random), latest.Load()
		// Now and then the writers are a version behind.
		if at > 0 && random.IntN(8) == 0 {
			at--
		}
		perform := func(place int, value string) bool {
			swap := w.perform(ctx, c, team[place], record, at, value)
			if swap.Result.Number > latest.Load() {
				latest.Store(swap.Result.Number)
			}
			return swap.Return != history.Never
		}
		raceAndRead(random, len(team),
			func(place int) bool { return perform(place, fmt.Sprintf("%s-%d-%d", record.Name, race, place)) },
			func(place int) { perform(place, "") })
	}
}

// recordsClient is a client, with the name that the history gives it.
type recordsClient struct {
	*recordstore.Store
	name        string
	isCertified bool
}

// newTeam returns a client for each endpoint, in a random order. That of the suspect is always a
// verifying one.
func (w *recordsWorkload) newTeam(c *clients, random *rand.Rand) (team []recordsClient) {
	watched := &http.Client{Transport: w.racer}
	validators := []*client.Client{{URL: w.liar.url, HTTP: watched}}
	order := c.shuffled(random)
	for _, e := range order {
		validators = append(validators, &client.Client{URL: e.API, HTTP: watched})
	}
	suspect := c.suspect()
	for place, e := range order {
		if e.Validator != suspect.Validator && random.IntN(2) == 0 {
			team = append(team, recordsClient{recordstore.New(validators[1+place]), "a client of " + e.name, false})
			continue
		}
		// This client is new, so it asks the liar first, and follows every change from the genesis.
		verifier := &certified.Client{Trust: w.trust, Validators: validators, Patience: 200 * time.Millisecond}
		team = append(team, recordsClient{recordstore.NewCertified(verifier), "a verifying client", true})
	}
	return team
}

// perform writes a value at a version, or reads if the value is empty.
func (w *recordsWorkload) perform(
	ctx context.Context, c *clients, a recordsClient, r records.Record, at uint64, value string,
) history.Swap {
	ctx, cancel := context.WithTimeout(ctx, requestTime)
	defer cancel()
	swap := history.Swap{Client: a.name, Record: r.Owner.String() + "/" + r.Name, At: at, Proposed: value}
	swap.Call = c.now()
	var version records.Version
	var err error
	if value == "" {
		version, err = a.Get(ctx, r)
	} else {
		version, swap.Won, err = a.Write(ctx, w.owner, recordstore.Write{Name: r.Name, Value: []byte(value), At: &at})
	}
	// Even a refused write may take effect, since the racer has it.
	swap.Return = history.Never
	if err == nil {
		swap.Return, swap.Result = c.now(), history.Version{Number: version.Number, Value: string(version.Value)}
	}
	if err == nil && a.isCertified {
		w.certified.Add(1)
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.swaps, c.history = append(c.swaps, swap), append(c.history, swap.Operation())
	return swap
}

func (w *recordsWorkload) probe(ctx context.Context, v *devnet.Validator, name string) error {
	_, _, err := recordstore.New(&client.Client{URL: v.API}).Write(ctx, w.owner, recordstore.Write{Name: name})
	return err
}

func (*recordsWorkload) valueOf(tx []byte) string {
	version, _ := records.VersionOf(tx)
	return string(version.Value)
}
