package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"casanova/impl/app/ledger"
	"casanova/impl/app/records"
	registerapp "casanova/impl/app/register"
	"casanova/impl/devnet"
)

const firstAPIPort = 7700

func init() {
	register[devnetCommand](groupRun, "devnet", "Run a committee on this machine, a process for each validator.")
}

type devnetCommand struct {
	Dir        string `default:"casanova-devnet" placeholder:"DIR" help:"Where its data lives; an existing one is resumed (default: casanova-devnet)."`
	Validators *int   `placeholder:"N" help:"How many validators (default: 4)."`
	networkFlags
	APIPort uint16 `name:"api-port" default:"7700" placeholder:"PORT" help:"The first API port to try in a new directory, or 0 for random ones (default: 7700)."`
	JSON    bool   `help:"Print one JSON object when the validators are ready."`
}

func (*devnetCommand) Help() string {
	return `Examples:

  casanova devnet
  casanova devnet --dir bank --app ledger`
}

type devnetValidator struct {
	Name string `json:"name"`
	API  string `json:"api"`
	PID  int    `json:"pid"`
	Dir  string `json:"dir"`
}

func (cmd *devnetCommand) Run(c *console) error {
	binary, err := os.Executable()
	if err != nil {
		return err
	}
	c.stopOnSignal()
	defer surviveSignals(syscall.SIGPIPE)()
	committee, err := cmd.openOrCreate(c)
	if err != nil {
		return err
	}
	if err = committee.Start(c.ctx, binary); err == nil {
		err = cmd.announce(c, committee)
	}
	if err == nil {
		supervise(c, committee)
	}
	if stopErr := committee.Close(); err == nil || c.ctx.Err() != nil {
		return stopErr
	}
	return err
}

func (cmd *devnetCommand) openOrCreate(c *console) (*devnet.Devnet, error) {
	if !devnet.Exists(cmd.Dir) {
		network, err := cmd.makeNetwork(c, cmd.Dir)
		if err != nil {
			return nil, err
		}
		committee, err := devnet.Create(cmd.Dir, network, valueOr(cmd.Validators, 4), int(cmd.APIPort))
		if err == nil {
			cmd.mentionTreasury(c, cmd.Dir)
		}
		return committee, err
	}
	committee, err := devnet.Open(cmd.Dir)
	if err != nil {
		return nil, err
	}
	err = cmp.Or(
		checkUnchanged("validators", cmd.Validators, len(committee.Validators)),
		checkUnchanged("protocol", cmd.Protocol, committee.Network.Protocol),
		checkUnchanged("app", cmd.App, committee.Network.Application),
		checkUnchanged("block-interval", cmd.Interval, committee.Network.BlockInterval),
	)
	if err != nil {
		err = fmt.Errorf("%s %w; use another --dir for a new committee", cmd.Dir, err)
		return nil, errors.Join(err, committee.Close())
	}
	if cmd.Balance != nil {
		fmt.Fprintf(c.err, "%s keeps the balances that it has; --balance is ignored\n", cmd.Dir)
	}
	if cmd.Settings != "" {
		fmt.Fprintf(c.err, "%s keeps the settings that it has; --settings is ignored\n", cmd.Dir)
	}
	return committee, nil
}

// checkUnchanged fails if a flag is given with another value than the existing devnet has.
func checkUnchanged[T comparable](flag string, given *T, has T) error {
	if given != nil && *given != has {
		return fmt.Errorf("was made with --%s %v, not %v", flag, has, *given)
	}
	return nil
}

func (cmd *devnetCommand) announce(c *console, committee *devnet.Devnet) error {
	var validators []devnetValidator
	for _, v := range committee.Validators {
		validators = append(validators, devnetValidator{v.Name, v.API, v.Process.Pid, v.Dir})
	}
	if cmd.JSON {
		return writeResult(c.out, map[string]any{"validators": validators})
	}
	for _, v := range validators {
		fmt.Fprintf(c.out, "%-4s%-24s pid %-8d %s\n", v.Name, v.API, v.PID, v.Dir)
	}
	first, last := validators[0].API, validators[len(validators)-1].API
	fmt.Fprintln(c.out, "\nReady. Ctrl-C stops it. Try:")
	switch committee.Network.Application {
	case registerapp.Name:
		fmt.Fprintf(c.out, "  curl -X PUT -d ann %s/v1/keys/owner\n  curl %s/v1/keys/owner\n", first, last)
	case ledger.Name:
		treasury := shellWord(filepath.Join(cmd.Dir, treasuryFile))
		fmt.Fprintf(c.out, "  casanova wallet balance %s --api %s\n", treasury, first)
	case records.Name:
		fmt.Fprintln(c.out, "  casanova wallet new ann.wallet")
		fmt.Fprintf(c.out, "  casanova records put ann.wallet motto hello --api %s\n", first)
	default:
		fmt.Fprintf(c.out, "  %s watch --api %s\n", c.program(), first)
	}
	return nil
}

// supervise reports validators that die, and leaves restarting them to the user.
func supervise(c *console, committee *devnet.Devnet) {
	died := make(chan *devnet.Validator, len(committee.Validators))
	for _, v := range committee.Validators {
		go func() {
			<-v.Exited()
			// Ctrl-C stops the validators too. Give c.ctx time to end, so that this is not reported as a death.
			time.Sleep(100 * time.Millisecond)
			died <- v
		}()
	}
	for {
		select {
		case <-c.ctx.Done():
			return
		case v := <-died:
			cause := cmp.Or(v.Failure(), fmt.Errorf("validator %s stopped", v.Name))
			fmt.Fprintf(c.err, "%v\nRestart it with: %s node --dir %s\n", cause, c.program(), shellWord(v.Dir))
		}
	}
}
