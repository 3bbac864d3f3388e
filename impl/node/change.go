package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"casanova/impl/app"
	"casanova/impl/client"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/store"
)

// Edit is how a committee is to change. What it leaves zero stays as it is.
type Edit struct {
	// Add has the paths of cards. One with a member's name takes that member's place.
	Add []string
	// Remove, Weights and Addresses go by name.
	Remove    []string
	Weights   map[string]int64
	Addresses map[string]string
	// F, if nil, becomes as large as the new weights allow, unless the committee had chosen less.
	F                      *int64
	MaxBallots, WireFormat int
}

// Review is a change's file, checked against the current committee and put in plain words.
type Review struct {
	// Lines say what it changes, and who has signed it.
	Lines    []string
	Warnings []string
	// IsApproved is set once it has enough signatures.
	IsApproved bool
	// JSON is the file that was reviewed, for client.Client.ChangeCommittee.
	JSON []byte
}

// ProposeChange writes a new file, for the validators to sign in turn.
func ProposeChange(path string, current client.Committee, edit Edit) (Review, error) {
	e, err := toEpoch(current)
	if err != nil {
		return Review{}, err
	}
	change := &epoch.Change{Format: epoch.ChangeFormat, Epoch: e.Number, EpochID: e.ID}
	if change.Next, err = edit.apply(e.Settings); err != nil {
		return Review{}, err
	}
	if err := e.CheckNew(change); err != nil {
		return Review{}, err
	}
	if change.Next.Equal(e.Settings) {
		return Review{}, errors.New("that would change nothing")
	}
	return review(e, change, &current), jsonfile.Create(path, 0o644, change)
}

// ReviewChange fails for a change that could not follow the current committee, however many signed it.
func ReviewChange(path string, current client.Committee) (Review, error) {
	e, err := toEpoch(current)
	if err != nil {
		return Review{}, err
	}
	change, err := readChange(path, e)
	if err != nil {
		return Review{}, err
	}
	return review(e, change, &current), nil
}

// SignChange adds the signature of the validator in dir to a change's file, unless approve fails.
// The review is against that validator's own committee, whether it is running or not.
func SignChange(ctx context.Context, dir, path string, approve func(Review) error) (Review, error) {
	h, err := home.Read(dir)
	if err != nil {
		return Review{}, err
	}
	e, seen, err := ownEpoch(ctx, h)
	if err != nil {
		return Review{}, err
	}
	change, err := readChange(path, e)
	if err != nil {
		return Review{}, err
	}
	self := e.Find(h.PublicKey())
	if self < 0 {
		return Review{}, fmt.Errorf(
			"the key in %s is not in the committee of epoch %d, so its signature would not count", dir, e.Number)
	}
	if err := approve(review(e, change, seen)); err != nil {
		return Review{}, err
	}
	change.Sign(e.Validators[self].Name, h.Key)
	return review(e, change, seen), jsonfile.Replace(path, 0o644, change)
}

// SaveEpoch writes the file epoch.json, which a node needs to join a network. It replaces only another such file.
func SaveEpoch(path string, current client.Committee) error {
	e, err := toEpoch(current)
	if err != nil {
		return err
	}
	return home.WriteTrusted(path, e)
}

func readChange(path string, current *epoch.Epoch) (*epoch.Change, error) {
	change := new(epoch.Change)
	if err := jsonfile.Read(path, epoch.ChangeFormat, change); err != nil {
		return nil, err
	}
	err := current.CheckNew(change)
	switch {
	case change.Epoch > current.Number:
		err = fmt.Errorf("the change is for epoch %d, and this node has only reached epoch %d; "+
			"let it run and catch up", change.Epoch, current.Number)
	case change.Epoch == current.Number-1 && change.Next.Equal(current.Settings):
		err = fmt.Errorf("this change has been made already: %w", err)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return change, nil
}

// ownEpoch returns a node's latest epoch and, if it is running, what it sees of the others.
func ownEpoch(ctx context.Context, h *home.Home) (e *epoch.Epoch, seen *client.Committee, err error) {
	chain := epoch.Chain{h.Genesis.Epoch()}
	if store.Exists(h.Path(home.DataDir)) {
		err = store.ReadLog(storeOptions(h), func(log *store.Log) (err error) {
			chain, err = chainOf(h, log)
			return err
		})
	}
	if err == nil {
		return chain.Last(), nil, nil
	} else if !errors.Is(err, store.ErrInUse) {
		return nil, nil, err
	}
	api, err := ownClient(h)
	if err != nil {
		return nil, nil, err
	}
	current, err := api.Committee(ctx)
	if isNoRoute(err) {
		return nil, nil, fmt.Errorf("%s runs a release that cannot change the committee; upgrade it first", h.Name())
	} else if err != nil {
		return nil, nil, err
	}
	e, err = toEpoch(current)
	if err == nil && e.Network != h.Genesis.ID() {
		err = fmt.Errorf("a node of another network answers at %s", h.URL())
	}
	return e, &current, err
}

func toEpoch(c client.Committee) (*epoch.Epoch, error) {
	e := &epoch.Epoch{Protocol: c.Protocol, Number: c.Epoch}
	e.Settings = epoch.Settings{WireFormat: c.WireFormat, F: c.F, MaxBallots: c.MaxBallots}
	for _, m := range c.Validators {
		e.Validators = append(e.Validators, epoch.Member(m))
	}
	var network epoch.ID
	err := errors.Join(network.UnmarshalText([]byte(c.Network)), e.ID.UnmarshalText([]byte(c.ID)),
		e.Validate(e.Protocol))
	if err != nil {
		return nil, fmt.Errorf("the current committee is invalid: %w", err)
	}
	e.Network = app.NetworkID(network)
	return e, nil
}

func (edit Edit) apply(current epoch.Settings) (epoch.Settings, error) {
	next := current
	next.Validators = slices.Clone(current.Validators)
	for _, name := range edit.Remove {
		v := next.Named(name)
		if v < 0 {
			return next, fmt.Errorf("cannot remove %q, which is no validator", name)
		}
		next.Validators = slices.Delete(next.Validators, v, v+1)
	}
	added := map[string]bool{}
	for _, path := range edit.Add {
		card, err := home.ReadCard(path)
		if err != nil {
			return next, err
		}
		if added[card.Name] {
			return next, fmt.Errorf("two cards have the name %q", card.Name)
		}
		added[card.Name] = true
		if v := next.Named(card.Name); v >= 0 {
			next.Validators[v] = card
		} else {
			next.Validators = append(next.Validators, card)
		}
	}
	if err := errors.Join(
		setByName(next, "weight", edit.Weights, func(m *epoch.Member, weight int64) { m.Weight = weight }),
		setByName(next, "address", edit.Addresses, func(m *epoch.Member, address string) { m.Address = address }),
	); err != nil {
		return next, err
	}
	next.F = mostFaulty(next)
	if edit.F != nil {
		next.F = *edit.F
	} else if current.F < mostFaulty(current) {
		next.F = min(current.F, next.F)
	}
	next.MaxBallots = cmp.Or(edit.MaxBallots, next.MaxBallots)
	next.WireFormat = cmp.Or(edit.WireFormat, next.WireFormat)
	return next, nil
}

// mostFaulty is the largest f that a committee's weights allow.
func mostFaulty(s epoch.Settings) int64 { return (s.Total() - 1) / 3 }

func setByName[T any](s epoch.Settings, what string, values map[string]T, set func(*epoch.Member, T)) error {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		v := s.Named(name)
		if v < 0 {
			return fmt.Errorf("cannot set the %s of %q, which the new committee does not have", what, name)
		}
		set(&s.Validators[v], values[name])
	}
	return nil
}
