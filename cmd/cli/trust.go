package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"casanova/impl/certified"
	"casanova/impl/client"
	"casanova/impl/devnet"
)

// trustFlags are for a command that can do without trusting the validator that it asks.
type trustFlags struct {
	apiFlags
	Genesis string `placeholder:"FILE" help:"Believe only certified answers of this network. --api, --token-file and --ca then take lists, with commas."`
	Epoch   string `placeholder:"FILE" help:"With --genesis: trust this later committee instead of the first (from committee show --save)."`
}

// answerSource is where a command gets its answers: from one validator that it trusts, or from several
// whose certificates it checks. Exactly one field is set.
type answerSource struct {
	api       *client.Client
	certified *certified.Client
}

func (f trustFlags) answerSource() (s answerSource, err error) {
	if f.Genesis == "" {
		if f.Epoch != "" {
			return s, errors.New("--epoch needs --genesis")
		}
		s.api, err = f.client()
		return s, err
	}
	trust, err := certified.ReadTrust(f.Genesis, f.Epoch)
	if err != nil {
		return s, err
	}
	s.certified = &certified.Client{Trust: trust}
	s.certified.Validators, err = f.validators()
	return s, err
}

func (f trustFlags) validators() (validators []*client.Client, err error) {
	urls := strings.Split(f.API, ",")
	// A genesis file names no API. If --api is the default and the file belongs to a committee on this machine,
	// the validators' directories beside it have their addresses.
	if f.API == fmt.Sprint("http://127.0.0.1:", firstAPIPort) {
		if local := devnet.APIs(filepath.Join(filepath.Dir(f.Genesis), "..")); len(local) > 0 {
			urls = local
		}
	}
	tokens, roots := strings.Split(f.TokenFile, ","), strings.Split(f.CA, ",")
	for _, list := range [][]string{tokens, roots} {
		if len(list) != 1 && len(list) != len(urls) {
			return nil, fmt.Errorf("--token-file and --ca each take one file, or one for each of the %d in --api",
				len(urls))
		}
	}
	for v, url := range urls {
		api, err := apiFlags{url, tokens[v%len(tokens)], roots[v%len(roots)], f.Timeout}.client()
		if err != nil {
			return nil, err
		}
		validators = append(validators, api)
	}
	return validators, nil
}

// proofFlags are for a command whose answer one certificate proves.
type proofFlags struct {
	trustFlags
	Certificate string `placeholder:"FILE" help:"With --genesis: save the proof, for casanova verify."`
}

// askAndSaveProof calls requests under withTimeout. If --certificate is given, it saves the certificate
// that they return, even beside an error such as exitViolated.
func (f proofFlags) askAndSaveProof(
	c *console, requests func(context.Context, answerSource) (*client.Certificate, error),
) error {
	s, err := f.answerSource()
	if err != nil {
		return err
	}
	if err := f.checkDestination(); err != nil {
		return err
	}
	return f.withTimeout(c, func(ctx context.Context) error {
		proof, verdict := requests(ctx, s)
		if proof == nil || f.Certificate == "" {
			return verdict
		}
		text, _ := json.MarshalIndent(proof, "", "  ")
		if err := os.WriteFile(f.Certificate, append(text, '\n'), 0o644); err != nil {
			return fmt.Errorf("the answer stands, but its certificate is not saved: %w", err)
		}
		return verdict
	})
}

// checkDestination makes sure that the file named by --certificate can be created, or else is empty or
// an earlier certificate. It runs before the request, since a write cannot be taken back.
func (f proofFlags) checkDestination() error {
	if f.Certificate == "" {
		return nil
	}
	if f.Genesis == "" {
		return errors.New("--certificate needs --genesis")
	}
	info, err := os.Stat(f.Certificate)
	if errors.Is(err, fs.ErrNotExist) {
		file, err := os.OpenFile(f.Certificate, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
		if err != nil {
			return err
		}
		return errors.Join(file.Close(), os.Remove(f.Certificate))
	}
	if err != nil {
		return err
	}
	if info.Size() == 0 && !info.IsDir() {
		return nil
	}
	if _, err := readInput(&console{in: strings.NewReader("")}, f.Certificate, readCertificate); err != nil {
		return fmt.Errorf("%s is not a certificate, and is left as it is", f.Certificate)
	}
	return nil
}
