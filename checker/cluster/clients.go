package cluster

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"casanova/checker/internal/history"
	"casanova/impl/devnet"
)

const (
	teams       = 12
	requestTime = 3 * time.Second
	thinkTime   = 20 * time.Millisecond
)

type endpoint struct {
	*devnet.Validator
	name string
	// faulty is set for a member whose answers prove nothing.
	faulty bool
}

// workload is what clients do with one application.
type workload interface {
	// play is one turn of a team of clients, on a new key or record.
	play(ctx context.Context, c *clients, random *rand.Rand)
	// probe has a validator decide a new name.
	probe(ctx context.Context, v *devnet.Validator, name string) error
	// valueOf returns what a transaction writes.
	valueOf(tx []byte) string
}

// clients work in teams. Only one team uses a key, which bounds the operations in flight on
// it, as porcupine needs.
type clients struct {
	began   time.Time
	keys    atomic.Int64
	cancel  func()
	running sync.WaitGroup

	mutex     sync.Mutex
	endpoints []*endpoint
	history   []history.Operation
	swaps     []history.Swap
}

func newClients(validators []*devnet.Validator) *clients {
	c := &clients{began: time.Now(), cancel: func() {}}
	for _, v := range validators {
		c.add(v)
	}
	return c
}

func (c *clients) start(ctx context.Context, seed uint64, w workload) {
	ctx, c.cancel = context.WithCancel(ctx)
	for team := range teams {
		random := rand.New(rand.NewPCG(seed, uint64(1+team)))
		c.running.Go(func() {
			for ctx.Err() == nil {
				w.play(ctx, c, random)
				time.Sleep(thinkTime)
			}
		})
	}
}

// now is the history's clock, in nanoseconds.
func (c *clients) now() int64 { return int64(time.Since(c.began)) }

func (c *clients) stop() {
	c.cancel()
	c.running.Wait()
}

func (c *clients) add(v *devnet.Validator) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.endpoints = append(c.endpoints, &endpoint{Validator: v, name: v.Name})
}

func (c *clients) remove(v *devnet.Validator) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.endpoints = slices.DeleteFunc(c.endpoints, func(e *endpoint) bool { return e.Validator == v })
}

// distrust marks a member that turns faulty, and adds its twin as an endpoint if it has one.
func (c *clients) distrust(member, twin *devnet.Validator) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, e := range c.endpoints {
		e.faulty = e.Validator == member
	}
	if twin != nil {
		c.endpoints = append(c.endpoints, &endpoint{twin, twin.Name + "'", true})
	}
}

// suspect returns the faulty member or, until there is one, the last member, which would become it.
func (c *clients) suspect() endpoint {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if at := slices.IndexFunc(c.endpoints, func(e *endpoint) bool { return e.faulty }); at >= 0 {
		return *c.endpoints[at]
	}
	return *c.endpoints[len(c.endpoints)-1]
}

// shuffled returns the endpoints in a random order.
func (c *clients) shuffled(random *rand.Rand) []*endpoint {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	order := slices.Clone(c.endpoints)
	random.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	return order
}

// raceAndRead runs up to three writes and a read at once. The moment that a write has an answer, it
// also reads at the last endpoint. write and read take the number of an endpoint.
func raceAndRead(random *rand.Rand, endpoints int, write func(at int) (answered bool), read func(at int)) {
	var racers sync.WaitGroup
	var once sync.Once
	for at := range 1 + random.IntN(3) {
		racers.Go(func() {
			if write(at) {
				once.Do(func() { read(endpoints - 1) })
			}
		})
	}
	read(random.IntN(endpoints))
	racers.Wait()
}
