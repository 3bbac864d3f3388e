package peer

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"math/big"
	"net"
	"slices"
	"time"
)

const handshakeTime = 3 * time.Second

// certificate only carries the key. Peers ignore its names and dates, but some
// libraries refuse to parse one without them.
func certificate(key ed25519.PrivateKey) (tls.Certificate, error) {
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: "casanova validator"},
		NotBefore: time.Unix(0, 0), NotAfter: time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, err
}

var errOtherNetwork = errors.New("the peer has another genesis file or protocol version")

// handshake authenticates a socket. dialled is the key that must be at the other end, or nil
// for a socket that was accepted. That may be a stranger's, until its hello has been heard.
func (n *Network) handshake(ctx context.Context, socket net.Conn, dialled ed25519.PublicKey) (*Conn, error) {
	own := n.Chain.Last()
	// Naming the network here keeps apart two networks that share keys.
	latest := fmt.Sprintf("casanova/2/%x", own.Network)
	protocols := []string{latest, fmt.Sprintf("casanova/1/%x", own.Network)}
	var key ed25519.PublicKey
	config := &tls.Config{
		MinVersion:                  tls.VersionTLS13,
		Certificates:                []tls.Certificate{n.certificate},
		NextProtos:                  protocols,
		ClientAuth:                  tls.RequireAnyClientCert,
		SessionTicketsDisabled:      true,
		DynamicRecordSizingDisabled: true,
		// The pinned keys replace the check of the chain. TLS still checks that
		// the peer holds the private key.
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			key, _ = state.PeerCertificates[0].PublicKey.(ed25519.PublicKey)
			isExpected, isOld := key.Equal(dialled), state.NegotiatedProtocol != latest
			// A stranger may only dial in, and only with version 2, whose hello decides if it is admitted.
			isStranger, allowsStranger := !own.Has(key) && !isExpected, dialled == nil && !isOld
			switch {
			case key == nil || key.Equal(n.Key.Public()) || isStranger && !allowsStranger:
				return errors.New("the peer's key is not another validator's in this epoch")
			case dialled != nil && !isExpected:
				return fmt.Errorf("the address is validator %q's", own.Validators[own.Find(key)].Name)
			case !slices.Contains(protocols, state.NegotiatedProtocol):
				return errOtherNetwork
			case isOld && own.Number > 0:
				return errors.New("the peer runs a release that cannot follow a change of committee")
			}
			return nil
		},
	}
	secure := tls.Server(socket, config)
	if dialled != nil {
		secure = tls.Client(socket, config)
	}
	ctx, cancel := context.WithTimeout(ctx, handshakeTime)
	defer cancel()
	if err := secure.HandshakeContext(ctx); err != nil {
		socket.Close()
		if alert, ok := errors.AsType[*net.OpError](err); ok && alert.Err.Error() == "tls: no application protocol" {
			err = errOtherNetwork
		}
		return nil, err
	}
	conn := newConn(secure, socket)
	conn.Key, conn.Peer = key, own.Find(key)
	conn.Version2 = secure.ConnectionState().NegotiatedProtocol == latest
	return conn, nil
}
