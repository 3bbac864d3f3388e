package cli

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"casanova/impl/client"
)

// apiFlags name the validator that a client command asks.
type apiFlags struct {
	API       string        `name:"api" env:"CASANOVA_API" default:"http://127.0.0.1:7700" placeholder:"URL" help:"The validator's API (default: http://127.0.0.1:7700)."`
	TokenFile string        `env:"CASANOVA_TOKEN_FILE" placeholder:"FILE" help:"A file with the API's token."`
	CA        string        `name:"ca" env:"CASANOVA_CA" placeholder:"FILE" help:"Trust this PEM certificate instead of the system's."`
	Timeout   time.Duration `default:"10s" placeholder:"10s" help:"How long to wait, up to 1m (default: 10s)."`
}

func (f apiFlags) client() (*client.Client, error) {
	parsed, err := url.Parse(f.API)
	isHTTP := err == nil && (parsed.Scheme == "http" || parsed.Scheme == "https") && parsed.Host != ""
	// A query or a fragment would swallow the path of the route.
	if !isHTTP || strings.ContainsAny(f.API, "?#") {
		return nil, fmt.Errorf("--api must look like http://127.0.0.1:7700, not %q", f.API)
	}
	if f.Timeout <= 0 || f.Timeout > time.Minute {
		return nil, errors.New("--timeout must be positive, and at most 1m")
	}
	api := &client.Client{URL: f.API, MaxSilence: f.Timeout}
	if f.TokenFile != "" {
		if api.Token, err = readToken(f.TokenFile); err != nil {
			return nil, err
		}
	}
	if f.CA != "" {
		pem, err := os.ReadFile(f.CA)
		if err != nil {
			return nil, err
		}
		roots := x509.NewCertPool()
		if !roots.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s has no PEM certificate", f.CA)
		}
		api.HTTP = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	}
	return api, nil
}

// ask calls requests with a client of the validator, under withTimeout.
func (f apiFlags) ask(c *console, requests func(context.Context, *client.Client) error) error {
	api, err := f.client()
	if err != nil {
		return err
	}
	return f.withTimeout(c, func(ctx context.Context) error { return requests(ctx, api) })
}

// withTimeout calls requests with a context that ends after --timeout, and reports their error.
func (f apiFlags) withTimeout(c *console, requests func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(c.ctx, f.Timeout)
	defer cancel()
	return reportClientError(c, requests(ctx))
}
