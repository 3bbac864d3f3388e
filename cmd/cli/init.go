package cli

import (
	"errors"
	"fmt"

	"casanova/impl/node"
	"casanova/spec"
)

func init() {
	register[initCommand](groupRun, "init", "Make keys, configuration and a genesis file.")
}

type initCommand struct {
	Dir        string   `required:"" placeholder:"DIR" help:"Where to write. No file is ever replaced."`
	Validators *int     `xor:"mode" placeholder:"N" help:"Make a committee for this machine (the default, with 4)."`
	Addresses  []string `xor:"mode" placeholder:"HOST:PORT" help:"Make a committee with a validator at each of these peer addresses."`
	Name       *string  `xor:"mode" and:"one" help:"Make one validator of this name, for an operator who keeps their own key."`
	Address    string   `and:"one" placeholder:"HOST:PORT" help:"With --name: where its peers reach it."`
	Weight     *int64   `placeholder:"N" help:"With --name: its weight (default: 1)."`
	Members    []string `xor:"mode" placeholder:"FILE" help:"Make only a genesis file, from the operators' member.json files."`
	networkFlags
	serveFlags
}

func (*initCommand) Help() string {
	return `Examples:

  casanova init --dir net   # net/v0 to net/v3, for this machine
  casanova init --dir net --addresses a.example:7800,b.example:7800,c.example:7800,d.example:7800

Each operator keeps their own key:

  casanova init --dir ann --name ann --address a.example:7800
  cp ann/member.json ann.json
  casanova init --dir . --members ann.json,bob.json,cat.json,dan.json

An API for other machines:

  casanova init --dir ann --name ann --address a.example:7800 --api :7700 --tls-self-signed --new-token`
}

func (cmd *initCommand) Run(c *console) error {
	if cmd.Name != nil {
		return cmd.initMember(c)
	}
	if cmd.Weight != nil {
		return errors.New("--weight needs --name")
	}
	if cmd.Members != nil {
		return cmd.initGenesis(c)
	}
	members, err := cmd.members()
	if err != nil {
		return err
	}
	var dirs []string
	err = cmd.withNetwork(c, cmd.Dir, func(network node.Network) (err error) {
		dirs, err = node.Init(cmd.Dir, network, members)
		return err
	})
	if err != nil {
		return err
	}
	cmd.mentionTreasury(c, cmd.Dir)
	fmt.Fprintln(c.out, "Start each validator on its machine:")
	for v, dir := range dirs {
		fmt.Fprintf(c.out, "  %s node --dir %s   # serves %s://%s\n",
			c.program(), shellWord(dir), cmd.scheme(), members[v].API)
	}
	for _, dir := range dirs {
		cmd.mentionClientFlags(c, dir)
	}
	warnIfTooFew(c, len(dirs))
	return nil
}

func (cmd *initCommand) initGenesis(c *console) error {
	if cmd.hasServeFlags() {
		return errors.New("--members makes only a genesis file; each operator sets up their API with --name")
	}
	var path string
	err := cmd.withNetwork(c, cmd.Dir, func(network node.Network) (err error) {
		path, err = node.InitGenesis(cmd.Dir, network, cmd.Members)
		return err
	})
	if err != nil {
		return err
	}
	cmd.mentionTreasury(c, cmd.Dir)
	warnIfTooFew(c, len(cmd.Members))
	fmt.Fprintf(c.out, "Copy %s into every validator's directory.\n", shellWord(path))
	return nil
}

func warnIfTooFew(c *console, validators int) {
	if validators < 4 {
		fmt.Fprintln(c.err, "Warning: it takes four validators to tolerate a fault of any one.")
	}
}

func (cmd *initCommand) initMember(c *console) error {
	if cmd.hasNetworkFlags() {
		return errors.New("the protocol, application and block interval are in the genesis file; " +
			"give them with --members")
	}
	if cmd.Weight != nil && *cmd.Weight < 1 {
		return errors.New("--weight must be at least 1")
	}
	members := []node.Member{{Name: *cmd.Name, Address: cmd.Address, Weight: valueOr(cmd.Weight, 0)}}
	if err := cmd.setUpAPIs(members); err != nil {
		return err
	}
	card, err := node.InitMember(cmd.Dir, members[0])
	if err == nil {
		fmt.Fprintf(c.out, "Send %s, which is public, to whoever makes the genesis file or proposes the change.\n",
			shellWord(card))
		cmd.mentionClientFlags(c, cmd.Dir)
	}
	return err
}

func (cmd *initCommand) members() (members []node.Member, err error) {
	addresses := cmd.Addresses
	if addresses == nil {
		count := valueOr(cmd.Validators, 4)
		if count < 1 || count > spec.MaxValidators {
			return nil, fmt.Errorf("--validators must be from 1 to %d", spec.MaxValidators)
		}
		for v := range count {
			addresses = append(addresses, fmt.Sprintf("127.0.0.1:%d", firstAPIPort+spec.MaxValidators+v))
		}
	}
	for v, address := range addresses {
		members = append(members, node.Member{Name: fmt.Sprint("v", v), Address: address})
	}
	return members, cmd.setUpAPIs(members)
}
