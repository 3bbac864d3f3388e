package devnet

import (
	"context"
	"errors"
	"fmt"
	"time"

	"casanova/impl/internal/faulty"
	"casanova/impl/internal/faulty/host"
	"casanova/impl/internal/home"
)

// Coalition is mock faulty members, which run in this process in place of some
// of a devnet's validators.
type Coalition struct {
	kind string
	host *host.Host
}

// CheckCoalition returns an error that lists the kinds of coalition, unless kind is one.
func CheckCoalition(kind string) error { return faulty.CheckKind(kind) }

// StartCoalition takes the keys and ports of validators that are not running. It
// returns once they are connected to all the others, as their attack begins.
// They plan for it to last for duration, and go on until Stop.
func StartCoalition(
	ctx context.Context, kind string, members []*Validator, duration time.Duration,
) (*Coalition, error) {
	if len(members) == 0 {
		return nil, errors.New("a coalition needs a member")
	}
	var homes []*home.Home
	for _, v := range members {
		h, err := home.Read(v.Dir)
		if err != nil {
			return nil, err
		}
		homes = append(homes, h)
	}
	running, err := host.Start(ctx, kind, homes, duration)
	if err != nil {
		return nil, err
	}
	return &Coalition{kind, running}, nil
}

// Stop disconnects the members, and returns what they have sent besides pings and
// empty greetings. It fails if they were meant to attack and got nothing sent.
func (c *Coalition) Stop() (frames, bytes uint64, err error) {
	frames, bytes = c.host.Stop()
	if frames == 0 && c.kind != faulty.Silent {
		err = fmt.Errorf("the faulty members of kind %s got nothing sent", c.kind)
	}
	return frames, bytes, err
}
