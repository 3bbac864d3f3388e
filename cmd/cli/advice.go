package cli

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/http"
	"net/url"
	"strings"

	"casanova/impl/certified"
	"casanova/impl/client"
)

// reportClientError prints a client command's error with advice, and returns its exit code:
// inconclusive if trying again may help, and bad input if the request itself is wrong.
func reportClientError(c *console, err error) error {
	if _, reported := errors.AsType[exitCode](err); reported || err == nil {
		return err
	}
	code, advice := diagnose(err)
	// The error may quote whatever answered, so it goes through printLines.
	lines := []string{"casanova: " + err.Error()}
	if advice != "" {
		lines = append(lines, advice)
	}
	printLines(c.err, lines)
	return code
}

func diagnose(err error) (code exitCode, advice string) {
	if errors.Is(err, certified.ErrNoAnswer) {
		return exitInconclusive,
			"Check that --api lists a correct validator of this network, with commas between the URLs."
	}
	if refusal, refused := errors.AsType[*client.Error](err); refused {
		switch refusal.Code {
		case client.CodeBusy, client.CodeUnavailable, client.CodeOutcomeUnknown:
			return exitInconclusive, ""
		case "unauthorized":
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
	// The advice must not say "repeat": a repeated wallet pay would pay twice.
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
		return "That port does not speak plain HTTP. " +
			"Check that --api names the API's port, and whether it needs https://."
	case notTLS, rejected, badAddress:
		return "Check that --api names the API's port, and not the one for peers or another service's."
	}
	return ""
}
