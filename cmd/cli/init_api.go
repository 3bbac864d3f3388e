package cli

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strconv"
	"strings"

	"casanova/impl/node"
)

// serveFlags set up the API of the validators that init makes. None reads the
// environment: CASANOVA_API and the like are a client's settings.
type serveFlags struct {
	API        []string `name:"api" placeholder:"HOST:PORT" help:"Where to serve clients: one address for each validator, or one whose port counts up on each host (default: 127.0.0.1:7700)."`
	TLSCert    *string  `name:"tls-cert" and:"tls" xor:"certificate" placeholder:"FILE" help:"The API's PEM certificate, which is used where it is."`
	TLSKey     *string  `name:"tls-key" and:"tls" placeholder:"FILE" help:"The certificate's PEM key."`
	SelfSigned bool     `name:"tls-self-signed" xor:"certificate" help:"Make a certificate, api.crt, for clients to trust with --ca."`
	TLSHosts   []string `name:"tls-host" placeholder:"HOST" help:"A name or IP address for that certificate, besides loopback and the validator's own."`
	TokenFile  *string  `xor:"token" placeholder:"FILE" help:"Copy the API's token from this file."`
	NewToken   bool     `xor:"token" help:"Make a random token for each validator, in its file named token."`
}

func (f serveFlags) hasServeFlags() bool {
	return f.API != nil || f.TLSHosts != nil || f.hasTLS() || f.hasToken()
}

func (f serveFlags) hasTLS() bool   { return f.SelfSigned || f.TLSCert != nil }
func (f serveFlags) hasToken() bool { return f.NewToken || f.TokenFile != nil }

// setUpAPIs fills in each member's API address, certificate and token.
func (f serveFlags) setUpAPIs(members []node.Member) error {
	addresses, err := f.apiAddresses(members)
	if err != nil {
		return err
	}
	certificate, err := f.certificate()
	if err != nil {
		return err
	}
	token := ""
	if f.TokenFile != nil {
		token, err = readToken(*f.TokenFile)
		if err != nil {
			return err
		}
	}
	for v, address := range addresses {
		if f.NewToken {
			token = rand.Text()
		}
		members[v].API, members[v].TLS, members[v].Token = address, certificate, token
	}
	return nil
}

func (f serveFlags) certificate() (*node.TLS, error) {
	switch {
	case f.SelfSigned:
		return &node.TLS{Hosts: f.TLSHosts}, nil
	case f.TLSHosts != nil:
		return nil, errors.New("--tls-host needs --tls-self-signed")
	case f.TLSCert == nil:
		return nil, nil
	case *f.TLSCert == "" || *f.TLSKey == "":
		return nil, errors.New("--tls-cert and --tls-key must not be empty")
	}
	return &node.TLS{CertFile: *f.TLSCert, KeyFile: *f.TLSKey}, nil
}

// apiAddresses returns each member's API address. If --api has only one, its port counts up
// among the members that share a host.
func (f serveFlags) apiAddresses(members []node.Member) (addresses []string, err error) {
	given := f.API
	if given == nil {
		given = []string{fmt.Sprint("127.0.0.1:", firstAPIPort)}
	}
	if len(given) != 1 && len(given) != len(members) {
		return nil, fmt.Errorf("--api has %d addresses; give one, or one for each of %d validators",
			len(given), len(members))
	}
	onHost := map[string]uint64{}
	for v, m := range members {
		address := given[min(v, len(given)-1)]
		host, portText, err := net.SplitHostPort(address)
		port, portErr := parseUnsigned(portText, 16)
		if err != nil || portErr != nil {
			return nil, fmt.Errorf("--api must look like host:port, not %q", address)
		}
		isLoopback := strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
		if !isLoopback && !(f.hasTLS() && f.hasToken()) {
			return nil, fmt.Errorf("--api %s is not loopback, so it needs a certificate (--tls-self-signed, "+
				"or --tls-cert and --tls-key) and a token (--new-token or --token-file)", shown(address))
		}
		if len(given) == 1 {
			peerHost, _, _ := net.SplitHostPort(m.Address)
			port += onHost[peerHost]
			onHost[peerHost]++
		}
		addresses = append(addresses, net.JoinHostPort(host, strconv.FormatUint(port, 10)))
	}
	return addresses, nil
}

func (f serveFlags) scheme() string {
	if f.hasTLS() {
		return "https"
	}
	return "http"
}

// mentionClientFlags tells what a client of the validator in dir needs.
func (f serveFlags) mentionClientFlags(c *console, dir string) {
	flags := ""
	if f.SelfSigned {
		flags += " --ca " + shellWord(filepath.Join(dir, "api.crt"))
	}
	if f.hasToken() {
		flags += " --token-file " + shellWord(filepath.Join(dir, "token"))
	}
	if flags != "" {
		fmt.Fprintf(c.err, "Clients of %s need%s\n", shellWord(dir), flags)
	}
}
