package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"casanova/impl/client"
	"casanova/impl/node"
)

func init() {
	register[committeeCommand](groupRun, "committee",
		"Show the committee, or change it: add, remove, reweight and rotate keys.")
}

type committeeCommand struct {
	Show    committeeShowCommand    `cmd:"" help:"Show the committee, or what a change's file would do to it."`
	Propose committeeProposeCommand `cmd:"" help:"Write a change's file, for the validators to sign."`
	Sign    committeeSignCommand    `cmd:"" help:"Show a change, and add one validator's signature to its file."`
	Submit  committeeSubmitCommand  `cmd:"" help:"Make a signed change, and wait for the new committee."`
}

func (*committeeCommand) Help() string {
	return `Operators pass one file around. It needs the signatures of a quorum: three of four equal validators.

Example:

  casanova committee propose change.json --add eve/member.json --remove dan
  casanova committee sign change.json --dir ann   # and bob, and cat
  casanova committee submit change.json`
}

// withCommittee asks the validator for the current committee, and passes it to use.
func (f apiFlags) withCommittee(c *console, use func(client.Committee) error) error {
	var current client.Committee
	err := f.ask(c, func(ctx context.Context, api *client.Client) (err error) {
		current, err = api.Committee(ctx)
		if refusal, refused := errors.AsType[*client.Error](err); refused && refusal.Code == "no_route" {
			return fmt.Errorf("the validator at %s runs a release that cannot change the committee; upgrade it first",
				f.API)
		}
		return err
	})
	if err != nil {
		return err
	}
	return use(current)
}

func printReview(c *console, r node.Review) {
	printLines(c.out, r.Lines)
	for _, warning := range r.Warnings {
		printLines(c.err, []string{"Warning: " + warning + "."})
	}
}

// confirm asks a question. Any answer but yes counts as no, and so does the end of the input.
func confirm(c *console, question string) bool {
	fmt.Fprintf(c.err, "%s [y/N] ", question)
	answer, _ := bufio.NewReader(c.in).ReadString('\n')
	return slices.Contains([]string{"y", "yes"}, strings.ToLower(strings.TrimSpace(answer)))
}

type committeeShowCommand struct {
	File string `arg:"" optional:"" help:"A change's file."`
	JSON bool   `help:"Print the committee as one JSON object."`
	Save string `placeholder:"FILE" help:"Also write the file epoch.json, which a node needs to join."`
	apiFlags
}

func (*committeeShowCommand) Help() string {
	return `Examples:

  casanova committee show
  casanova committee show --save eve/epoch.json
  casanova committee show change.json`
}

func (cmd *committeeShowCommand) Run(c *console) error {
	if cmd.File != "" && (cmd.JSON || cmd.Save != "") {
		return errors.New("--json and --save are for the current committee, and do not go with a change's file")
	}
	return cmd.withCommittee(c, func(current client.Committee) error {
		if cmd.File != "" {
			review, err := node.ReviewChange(cmd.File, current)
			printReview(c, review)
			return err
		}
		if cmd.Save != "" {
			if err := node.SaveEpoch(cmd.Save, current); err != nil {
				return err
			}
		}
		if cmd.JSON {
			return writeJSON(c.out, current)
		}
		return printLines(c.out, describeCommittee(current))
	})
}

func describeCommittee(c client.Committee) []string {
	lines := []string{
		fmt.Sprintf("epoch %d, id %s", c.Epoch, c.ID),
		fmt.Sprintf("f %d, wire format %d, max_ballots %d", c.F, c.WireFormat, c.MaxBallots),
	}
	for _, m := range c.Validators {
		line := fmt.Sprintf("  %s: weight %d, at %s, key %s", shown(m.Name), m.Weight, shown(m.Address), shown(m.Key))
		switch {
		case slices.Contains(c.Convicted, m.Name):
			line += "; convicted"
		case slices.Contains(c.Outdated, m.Name):
			line += "; its release cannot follow a change"
		case !slices.Contains(c.InReach, m.Key):
			line += "; out of reach"
		}
		lines = append(lines, line)
	}
	for _, key := range c.InReach {
		if !slices.ContainsFunc(c.Validators, func(m client.Member) bool { return m.Key == key }) {
			lines = append(lines, "  no member, but follows and has caught up: key "+shown(key))
		}
	}
	return lines
}

type committeeProposeCommand struct {
	File       string            `arg:"" help:"The file to make."`
	Add        []string          `placeholder:"CARD" help:"Add the validator of this member.json. With a member's name, it replaces that member."`
	Remove     []string          `placeholder:"NAME" help:"Remove this validator."`
	Weight     map[string]int64  `placeholder:"NAME=N" mapsep:"," help:"Set a validator's weight."`
	Address    map[string]string `placeholder:"NAME=HOST:PORT" mapsep:"," help:"Set a validator's address."`
	F          *int64            `name:"f" placeholder:"N" help:"The faulty weight to tolerate (default: the most, unless the committee had chosen less)."`
	MaxBallots *int              `placeholder:"N" help:"The contested indexes that a block serves."`
	WireFormat *int              `placeholder:"N" help:"The format of blocks: 2 has early blocks."`
	apiFlags
}

func (*committeeProposeCommand) Help() string {
	return `Nothing changes until the file is signed and submitted. An existing file is never replaced.

Examples:

  casanova committee propose change.json --add eve/member.json --remove dan
  casanova committee propose change.json --weight ann=2 --wire-format 2`
}

func (cmd *committeeProposeCommand) Run(c *console) error {
	for _, given := range []*int{cmd.MaxBallots, cmd.WireFormat} {
		if given != nil && *given < 1 {
			return errors.New("--max-ballots and --wire-format must be at least 1")
		}
	}
	edit := node.Edit{
		Add: cmd.Add, Remove: cmd.Remove, Weights: cmd.Weight, Addresses: cmd.Address, F: cmd.F,
		MaxBallots: valueOr(cmd.MaxBallots, 0), WireFormat: valueOr(cmd.WireFormat, 0),
	}
	return cmd.withCommittee(c, func(current client.Committee) error {
		review, err := node.ProposeChange(cmd.File, current, edit)
		if err != nil {
			return err
		}
		printReview(c, review)
		fmt.Fprintf(c.out, "Next, each operator runs: casanova committee sign %s --dir DIR\n", shellWord(cmd.File))
		return nil
	})
}

type committeeSignCommand struct {
	File string `arg:"" help:"A change's file, which gains the signature."`
	Dir  string `required:"" placeholder:"DIR" help:"The validator's directory. It may be running."`
	Yes  bool   `help:"Sign without asking."`
}

func (*committeeSignCommand) Help() string {
	return `The change is compared with the committee that this validator has itself. A signature cannot be
taken back: whoever has the file with enough of them can make the change, until another is made.

Example:

  casanova committee sign change.json --dir ann`
}

func (cmd *committeeSignCommand) Run(c *console) error {
	signed, err := node.SignChange(c.ctx, cmd.Dir, cmd.File, func(review node.Review) error {
		printReview(c, review)
		if !cmd.Yes && !confirm(c, "Sign this change?") {
			return errors.New("the change was not signed; answer y, or give --yes")
		}
		return nil
	})
	if err != nil {
		return reportClientError(c, err)
	}
	next := "Pass " + shellWord(cmd.File) + " on to the next operator."
	if signed.IsApproved {
		next = "That is enough. Next: casanova committee submit " + shellWord(cmd.File)
	}
	return printLines(c.out, []string{"", signed.Lines[len(signed.Lines)-1], next})
}

type committeeSubmitCommand struct {
	File string `arg:"" help:"A change's file, with enough signatures."`
	Yes  bool   `help:"On a terminal, do not ask after a warning."`
	apiFlags
}

func (*committeeSubmitCommand) Help() string {
	return `It exits 1 if a rival change has won, and 3 if the new committee is not at work within --timeout.

Example:

  casanova committee submit change.json`
}

func (cmd *committeeSubmitCommand) Run(c *console) error {
	return cmd.withCommittee(c, func(current client.Committee) error {
		review, err := node.ReviewChange(cmd.File, current)
		if err != nil {
			return err
		}
		printReview(c, review)
		mustAsk := len(review.Warnings) > 0 && review.IsApproved && !cmd.Yes && isTerminal(c.err)
		if mustAsk && !confirm(c, "Make this change?") {
			return errors.New("the change was not submitted; answer y, or give --yes")
		}
		return cmd.ask(c, func(ctx context.Context, api *client.Client) error {
			next, err := api.ChangeCommittee(ctx, review.JSON)
			refusal, refused := errors.AsType[*client.Error](err)
			if refused && refusal.Code == client.CodeOtherChange {
				printLines(c.err, []string{"casanova: " + refusal.Message + "; see casanova committee show"})
				return exitViolated
			} else if err != nil {
				return err
			}
			return awaitEpoch(ctx, c, api, next)
		})
	})
}

// awaitEpoch polls the validator until it is in that epoch or a later one, and can reach a quorum.
func awaitEpoch(ctx context.Context, c *console, api *client.Client, number int) error {
	for {
		if current, err := api.Committee(ctx); err == nil && current.Epoch >= number && hasQuorumInReach(current) {
			fmt.Fprintf(c.out, "Epoch %d has begun.\n", number)
			return nil
		}
		select {
		case <-time.After(20 * time.Millisecond):
		case <-ctx.Done():
			fmt.Fprintf(c.err,
				"casanova: the change is decided, but epoch %d is not at work yet; see casanova status\n", number)
			return exitInconclusive
		}
	}
}

func hasQuorumInReach(c client.Committee) bool {
	var total, inReach int64
	for _, m := range c.Validators {
		total += m.Weight
		if slices.Contains(c.InReach, m.Key) {
			inReach += m.Weight
		}
	}
	return 2*inReach > total+c.F
}
