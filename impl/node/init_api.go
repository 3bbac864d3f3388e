package node

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/net/idna"

	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
)

// The files with which Init protects an API.
const (
	certFile    = "api.crt"
	certKeyFile = "api.key"
	tokenFile   = "token"
)

// TLS is the certificate for a new validator's API.
type TLS struct {
	// CertFile and KeyFile are PEM files. They stay where they are, so that whatever
	// renews them goes on working. Without them, a self-signed certificate is made
	// in the validator's directory, as api.crt and api.key.
	CertFile, KeyFile string
	// Hosts are further names and IP addresses for a self-signed certificate. It
	// always covers loopback, and the hosts of the member's Address and API.
	Hosts []string
}

func (t *TLS) selfSigned() bool { return t != nil && t.CertFile == "" && t.KeyFile == "" }

// checkProtection finds what would keep the API from starting with TLS and a token as given.
func (m Member) checkProtection() error {
	if m.Token != "" {
		if err := home.CheckToken(m.Token); err != nil {
			return err
		}
	}
	if m.TLS.selfSigned() {
		_, err := m.certificateTemplate()
		return err
	}
	if m.TLS != nil {
		if _, err := tls.LoadX509KeyPair(m.TLS.CertFile, m.TLS.KeyFile); err != nil {
			return fmt.Errorf("the API's certificate: %w", err)
		}
	}
	return nil
}

// protectionFiles lists what protect writes.
func (m Member) protectionFiles() (names []string) {
	if m.Token != "" {
		names = append(names, tokenFile)
	}
	if m.TLS.selfSigned() {
		names = append(names, certFile, certKeyFile)
	}
	return names
}

// protect writes the API's token and certificate into dir, and names them in config.
func (m Member) protect(dir string, config *home.Config) error {
	if m.Token != "" {
		config.TokenFile = tokenFile
		if err := jsonfile.CreateRaw(filepath.Join(dir, tokenFile), 0o600, []byte(m.Token+"\n")); err != nil {
			return err
		}
	}
	if m.TLS == nil {
		return nil
	}
	if m.TLS.selfSigned() {
		config.TLSCert, config.TLSKey = certFile, certKeyFile
		return m.createCertificate(dir)
	}
	// The validator would resolve a relative path against its own directory.
	var certErr, keyErr error
	config.TLSCert, certErr = filepath.Abs(m.TLS.CertFile)
	config.TLSKey, keyErr = filepath.Abs(m.TLS.KeyFile)
	return errors.Join(certErr, keyErr)
}

func (m Member) certificateTemplate() (*x509.Certificate, error) {
	now := time.Now()
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: m.Name},
		// A client's clock may be behind. Clients trust this very file, so an early
		// expiry would only cause an outage.
		NotBefore: now.AddDate(0, 0, -1), NotAfter: now.AddDate(10, 0, 0),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		BasicConstraintsValid: true,
	}
	peerHost, _, _ := net.SplitHostPort(m.Address)
	apiHost, _, _ := net.SplitHostPort(m.API)
	hosts := append([]string{"localhost", "127.0.0.1", "::1", peerHost, apiHost}, m.TLS.Hosts...)
	slices.Sort(hosts)
	for _, host := range slices.Compact(hosts) {
		ip := net.ParseIP(host)
		switch {
		case host == "" || ip.IsUnspecified():
		case ip != nil:
			template.IPAddresses = append(template.IPAddresses, ip)
		default:
			name, err := idna.Lookup.ToASCII(host)
			if err != nil {
				return nil, fmt.Errorf("a certificate is for a host name or an IP address, unlike %q", host)
			}
			template.DNSNames = append(template.DNSNames, name)
		}
	}
	return template, nil
}

// createCertificate uses P-256, since many TLS clients refuse Ed25519.
func (m Member) createCertificate(dir string) error {
	template, err := m.certificateTemplate()
	if err != nil {
		return err
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	certificate, certErr := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	secret, keyErr := x509.MarshalPKCS8PrivateKey(key)
	if err := errors.Join(certErr, keyErr); err != nil {
		return err
	}
	keyPEM := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret})
	if err := jsonfile.CreateRaw(filepath.Join(dir, certKeyFile), 0o600, keyPEM); err != nil {
		return err
	}
	certPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	return jsonfile.CreateRaw(filepath.Join(dir, certFile), 0o644, certPEM)
}
