package cli

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"casanova/impl/certified"
	"casanova/impl/client"
)

// inconclusiveIfUnanswered reports a client command's error with advice, and
// tells "try again" from "this request is wrong".
func inconclusiveIfUnanswered(c *console, err error) error {
	if _, reported := errors.AsType[exitCode](err); reported || err == nil {
		return err
	}
	code, advice := diagnose(err)
	// The error may quote whatever answered.
	lines := []string{"casanova: " + err.Error()}
	if advice != "" {
		lines = append(lines, advice)
	}
	printLines(c.err, lines)
	return code
}

func diagnose(err error) (code exitCode, advice string) {
	if errors.Is(err, certified.ErrNoAnswer) {
		return exitInconclusive, "Check that --api lists a correct validator of this network, with commas between the URLs."
	}
	if refusal, refused := errors.AsType[*client.Error](err); refused {
		switch {
		case slices.Contains([]string{client.CodeBusy, client.CodeUnavailable, client.CodeOutcomeUnknown}, refusal.Code):
			return exitInconclusive, ""
		case refusal.Code == "unauthorized":
			return exitBadInput, "Give the validator's token with --token-file."
		}
		return exitBadInput, ""
	}
	failed, unanswered := errors.AsType[*url.Error](err)
	if !unanswered {
		return exitBadInput, ""
	}
	if advice := setupAdvice(failed.Err); advice != "" {
		return exitBadInput, advice
	}
	// It does not say "repeat", which would make wallet pay pay twice.
	return exitInconclusive, "No answer came. Check that the validator runs and can be reached at --api."
}

// setupAdvice is empty unless a connection failed in a way that waiting does not cure.
func setupAdvice(err error) string {
	_, wrongHost := errors.AsType[x509.HostnameError](err)
	invalid, isInvalid := errors.AsType[x509.CertificateInvalidError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	_, badAddress := errors.AsType[*net.AddrError](err)
	// Neither an alert from the other side nor a reply that is not HTTP has an exported type.
	operation, isOperation := errors.AsType[*net.OpError](err)
	rejected := isOperation && operation.Op == "remote error" && operation.Err.Error() != "tls: internal error"
	notHTTP := strings.Contains(err.Error(), "malformed HTTP")
	switch {
	case errors.Is(err, http.ErrSchemeMismatch):
		return "That port does not use TLS: write --api with http:// instead of https://."
	case wrongHost:
		return "The certificate is for another host. Write --api with a name that it lists."
	case isInvalid && invalid.Reason == x509.Expired:
		return "Renew the validator's certificate, or correct this machine's clock."
	case untrusted:
		return "The certificate is not trusted. Give the validator's certificate, or its issuer's, with --ca."
	case notHTTP:
		return "That port does not speak plain HTTP. Check that --api names the API's port, and whether it needs https://."
	case notTLS, rejected, badAddress:
		return "Check that --api names the API's port, and not the one for peers or another service's."
	}
	return ""
}
