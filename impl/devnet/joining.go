package devnet

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/node"
)

// Newcomer makes the directory of a node outside the committee, and adds it to Validators.
// Once it is allowed and started, it is an observer, until a change makes it a member.
func (d *Devnet) Newcomer(name string) (*Validator, error) {
	first, err := home.Read(d.Validators[0].Dir)
	if err != nil {
		return nil, err
	}
	address, peerErr := d.lease.Pick("")
	api, apiErr := d.lease.Pick("")
	if err := errors.Join(peerErr, apiErr); err != nil {
		return nil, err
	}
	dir := filepath.Join(filepath.Dir(first.Dir), fmt.Sprint("newcomer", len(d.Validators)))
	if _, err := node.InitMember(dir, node.Member{Name: name, Address: address, API: api}); err != nil {
		return nil, err
	}
	v := &Validator{Name: name, Dir: dir, API: "http://" + api, Address: address}
	d.Validators = append(d.Validators, v)
	return v, cmp.Or(
		os.Link(first.Path(home.GenesisFile), filepath.Join(dir, home.GenesisFile)),
		home.WriteTrusted(filepath.Join(dir, home.EpochFile), first.Genesis.Epoch()))
}

// Card is the path of the node's public file.
func (v *Validator) Card() string { return filepath.Join(v.Dir, home.CardFile) }

// Allow lets an observer follow the validator, in the place of any other of that name.
func (v *Validator) Allow(observer *Validator) error {
	member, err := home.ReadCard(observer.Card())
	if err != nil {
		return err
	}
	dir := filepath.Join(v.Dir, home.ObserversDir)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	card := home.Card{Format: home.CardFormat, Member: member}
	return jsonfile.Replace(filepath.Join(dir, fmt.Sprintf("%x.json", member.Name)), 0o644, card)
}
