package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"casanova/checker/internal/history"
	"casanova/impl/client"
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
	// faulty is set for twins, whose answers prove nothing.
	faulty bool
}

// clients work in teams. A team takes a new key, races up to three writes and
// a read for it, and reads it elsewhere the moment that one has an answer. That
// bounds the operations in flight on a key, which porcupine needs.
type clients struct {
	began   time.Time
	keys    atomic.Int64
	cancel  func()
	running sync.WaitGroup

	mutex     sync.Mutex
	endpoints []*endpoint
	history   []history.Operation
}

func startClients(ctx context.Context, seed uint64, validators []*devnet.Validator) *clients {
	c := &clients{began: time.Now()}
	for _, v := range validators {
		c.add(v)
	}
	ctx, c.cancel = context.WithCancel(ctx)
	for team := range teams {
		random := rand.New(rand.NewPCG(seed, uint64(1+team)))
		c.running.Go(func() {
			for ctx.Err() == nil {
				c.race(ctx, random)
				time.Sleep(thinkTime)
			}
		})
	}
	return c
}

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

func (c *clients) distrust(original, twin *devnet.Validator) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, e := range c.endpoints {
		e.faulty = e.Validator == original
	}
	c.endpoints = append(c.endpoints, &endpoint{twin, twin.Name + "'", true})
}

func (c *clients) race(ctx context.Context, random *rand.Rand) {
	key := fmt.Sprint("key-", c.keys.Add(1))
	c.mutex.Lock()
	order := slices.Clone(c.endpoints)
	c.mutex.Unlock()
	random.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	var racers sync.WaitGroup
	var once sync.Once
	for at := range 1 + random.IntN(3) {
		racers.Go(func() {
			if c.perform(ctx, order[at], key, fmt.Sprint("value-", at)) {
				once.Do(func() { c.perform(ctx, order[len(order)-1], key, "") })
			}
		})
	}
	c.perform(ctx, order[random.IntN(len(order))], key, "")
	racers.Wait()
}

// perform writes a value, or reads if it is empty, and reports whether it got an answer.
func (c *clients) perform(ctx context.Context, at *endpoint, key, value string) bool {
	api := &client.Client{URL: at.API}
	ctx, cancel := context.WithTimeout(ctx, requestTime)
	defer cancel()
	op := history.Operation{Index: key, Proposed: value, Call: int64(time.Since(c.began))}
	var result []byte
	var err error
	if value == "" {
		result, _, err = api.Get(ctx, key)
	} else {
		var won bool
		if result, won, err = api.Put(ctx, key, []byte(value)); err == nil && won != (string(result) == value) {
			result = fmt.Appendf(nil, "%s, with the wrong status", result)
		}
	}
	op.Result, op.Return = string(result), int64(time.Since(c.began))

	c.mutex.Lock()
	defer c.mutex.Unlock()
	op.Client = "a client of " + at.name
	if err != nil || at.faulty {
		op.Result, op.Return = "", history.Never
	}
	// A refusal promises no effect. Leaving the write out holds the validator to that.
	if at.faulty || !refused(err) {
		c.history = append(c.history, op)
	}
	return op.Return != history.Never
}

func refused(err error) bool {
	refusal, ok := errors.AsType[*client.Error](err)
	return ok && (refusal.Code == client.CodeBusy || refusal.Code == client.CodeUnavailable) || errors.Is(err, syscall.ECONNREFUSED)
}
