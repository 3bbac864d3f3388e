package peer

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"casanova/impl/app"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/wire"
)

func keyOf(number byte) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(bytes.Repeat([]byte{number}, 32))
}

// echo serves by returning each Ask as an Answer.
type echo struct{ served atomic.Int32 }

func (*echo) Follow(*Conn) error { return errors.New("not following") }
func (*echo) Lost(int, error)    {}

func (e *echo) Serve(c *Conn) {
	e.served.Add(1)
	for frame, err := c.Read(FromFollower); err == nil; frame, err = c.Read(FromFollower) {
		c.Write(Frame{Answer, frame.Payload})
	}
}

// startServer runs validator 0 of three. All three addresses are its own.
func startServer(t *testing.T) (dialler func(self int) *Network, e *echo) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	dialler = func(self int) *Network {
		first := &epoch.Epoch{Network: app.NetworkID{1}}
		for v := range 3 {
			key := hex.EncodeToString(keyOf(byte(v))[32:])
			member := epoch.Member{Name: fmt.Sprint("v", v), Address: listener.Addr().String(), Key: key}
			first.Validators = append(first.Validators, member)
		}
		return &Network{Chain: epoch.Chain{first}, Key: keyOf(byte(self))}
	}
	e, stopped := &echo{}, make(chan error)
	go func() { stopped <- dialler(0).Run(t.Context(), listener, e) }()
	t.Cleanup(func() { <-stopped })
	return dialler, e
}

// roundTrip is needed because in TLS 1.3 a client learns late that it was refused.
func roundTrip(ctx context.Context, n *Network, to int) (*Conn, error) {
	conn, err := n.Dial(ctx, to)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, conn.Close)
	conn.Write(Frame{Ask, []byte{7}})
	frame, err := conn.Read(FromServer)
	if err == nil && !bytes.Equal(frame.Payload, []byte{7}) {
		err = fmt.Errorf("got %v", frame)
	}
	return conn, err
}

func TestOnlyPinnedKeysOfTheSameNetworkConnect(t *testing.T) {
	dialler, server := startServer(t)
	stranger, foreign, impostor := dialler(1), dialler(1), dialler(1)
	stranger.Key, foreign.Chain[0].Network = keyOf(9), app.NetworkID{2}
	impostor.certificate, _ = certificate(keyOf(1))
	impostor.certificate.PrivateKey = keyOf(9)
	for _, refused := range []struct {
		from *Network
		to   int
		want string
	}{
		{stranger, 0, "neither as a member nor as an observer"}, {impostor, 0, "decrypt"},
		{foreign, 0, "another genesis file"},
		{dialler(1), 2, `validator "v0"`}, {dialler(0), 1, "not another validator"},
	} {
		_, err := roundTrip(t.Context(), refused.from, refused.to)
		if err == nil || !strings.Contains(err.Error(), refused.want) {
			t.Errorf("got %v, want %q", err, refused.want)
		}
	}
	unknown, _ := certificate(keyOf(9))
	good, _ := certificate(keyOf(1))
	protocols := []string{fmt.Sprintf("casanova/1/%x", app.NetworkID{1})}
	for name, config := range map[string]*tls.Config{
		"TLS 1.2":         {MaxVersion: tls.VersionTLS12, Certificates: []tls.Certificate{good}, NextProtos: protocols},
		"no certificate":  {NextProtos: protocols},
		"an old stranger": {Certificates: []tls.Certificate{unknown}, NextProtos: protocols},
		"no network":      {Certificates: []tls.Certificate{good}},
	} {
		config.InsecureSkipVerify = true
		conn, err := tls.Dial("tcp", stranger.Chain[0].Validators[0].Address, config)
		if err == nil {
			defer conn.Close()
			_, err = conn.Read(make([]byte, 1))
		}
		if err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
	if served := server.served.Load(); served != 0 {
		t.Errorf("%d refused connections were served", served)
	}
	if _, err := roundTrip(t.Context(), dialler(1), 0); err != nil {
		t.Fatal(err)
	}
}

// crowd opens more silent sockets than may wait for a handshake.
func crowd(t *testing.T, address string) {
	t.Helper()
	for range MaxHandshakes + 20 {
		socket, err := net.Dial("tcp", address)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { socket.Close() })
	}
}

func TestStrangersCannotKeepAValidatorOut(t *testing.T) {
	dialler, _ := startServer(t)
	crowd(t, dialler(1).Chain[0].Validators[0].Address)
	if _, err := roundTrip(t.Context(), dialler(1), 0); err != nil {
		t.Fatal(err)
	}
}

func TestNoOtherSocketPutsAValidatorOut(t *testing.T) {
	dialler, _ := startServer(t)
	established, err := roundTrip(t.Context(), dialler(1), 0)
	if err != nil {
		t.Fatal(err)
	}
	crowd(t, dialler(1).Chain[0].Validators[0].Address)
	// Sockets are accepted in order, so the strangers have all been counted by then.
	if _, err := roundTrip(t.Context(), dialler(2), 0); err != nil {
		t.Fatal(err)
	}
	established.Write(Frame{Ask, []byte{7}})
	if _, err := established.Read(FromServer); err != nil {
		t.Errorf("the established peer is cut off: %v", err)
	}
}

func TestAPeersNewConnectionReplacesItsOld(t *testing.T) {
	dialler, _ := startServer(t)
	old, oldErr := roundTrip(t.Context(), dialler(1), 0)
	_, newErr := roundTrip(t.Context(), dialler(1), 0)
	if err := errors.Join(oldErr, newErr); err != nil {
		t.Fatal(err)
	}
	old.Write(Frame{Ask, []byte{7}})
	if _, err := old.Read(FromServer); err == nil {
		t.Fatal("the old connection is still served")
	}
}

func TestAFrameIsRefusedByItsHeader(t *testing.T) {
	for want, header := range map[string][]byte{
		"over the limit of 10":       {byte(Ask), 0xff, 0xff, 0xff, 0xff},
		"over the limit of 0":        {byte(ping), 0, 0, 0, 1},
		"unexpected frame of kind 3": {byte(Block), 0, 0, 0, 1},
	} {
		_, err := readFrame(bytes.NewReader(header), FromFollower, func(int) {})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func sameBytesAgain[T any](t *testing.T, payload []byte, layout wire.Layout[T]) {
	value, err := wire.Decode(payload, layout)
	if err == nil && !bytes.Equal(wire.Append(nil, layout, &value), payload) {
		t.Fatalf("%x has another encoding", payload)
	}
}

func FuzzFrames(f *testing.F) {
	f.Add([]byte{byte(Ask), 0, 0, 0, 1, 7, byte(Answer), 0, 0, 0, 2, 7, 0})
	f.Add(append([]byte{byte(Sync), 0, 0, 0, 34, 1}, make([]byte, 33)...))
	f.Add([]byte{byte(Proof), 0, 0, 0, 4, 1, 9, 1, 9})
	f.Fuzz(func(t *testing.T, stream []byte) {
		for _, limits := range []Limits{FromFollower, FromServer} {
			for r := io.Reader(bytes.NewReader(stream)); ; {
				frame, err := readFrame(r, limits, func(int) {})
				if err != nil {
					break
				}
				if len(frame.Payload) > limits[frame.Kind] {
					t.Fatalf("a frame of kind %d has %d bytes", frame.Kind, len(frame.Payload))
				}
				sameBytesAgain(t, frame.Payload, SyncLayout)
				sameBytesAgain(t, frame.Payload, ReplyLayout)
				sameBytesAgain(t, frame.Payload, EvidenceLayout)
				sameBytesAgain(t, frame.Payload, HandoverLayout)
				sameBytesAgain(t, frame.Payload, EndorsementLayout)
				sameBytesAgain(t, frame.Payload, CountersignatureLayout)
				sameBytesAgain(t, frame.Payload, helloLayout)
			}
		}
	})
}

func TestAPeerOfTheFirstVersionConnectsAndIsSentNoRelay(t *testing.T) {
	dialler, _ := startServer(t)
	conn, err := roundTrip(t.Context(), dialler(1), 0)
	if err != nil || !conn.Version2 {
		t.Fatalf("two of the latest version: %v", err)
	}
	old, _ := certificate(keyOf(0))
	config := &tls.Config{
		Certificates: []tls.Certificate{old}, NextProtos: []string{fmt.Sprintf("casanova/1/%x", app.NetworkID{1})},
		ClientAuth: tls.RequireAnyClientCert, InsecureSkipVerify: true,
	}
	listener, err := tls.Listen("tcp", "127.0.0.1:0", config)
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	go func() {
		if socket, err := listener.Accept(); err == nil {
			io.Copy(io.Discard, socket)
		}
	}()
	follower := dialler(1)
	follower.Chain[0].Validators[0].Address = listener.Addr().String()
	if conn, err = follower.Dial(t.Context(), 0); err != nil || conn.Version2 {
		t.Fatalf("following an old server: %v", err)
	}
	conn.Close()
	config.Certificates[0], _ = certificate(keyOf(2))
	socket, err := tls.Dial("tcp", dialler(1).Chain[0].Validators[0].Address, config)
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	socket.Write([]byte{byte(Ask), 0, 0, 0, 1, 7})
	if _, err := io.ReadFull(socket, make([]byte, 5)); err != nil {
		t.Fatalf("serving an old follower: %v", err)
	}
}

// Java refuses a certificate with an empty issuer.
func TestTheCertificateNamesAnIssuer(t *testing.T) {
	own, _ := certificate(ed25519.NewKeyFromSeed(make([]byte, 32)))
	parsed, err := x509.ParseCertificate(own.Certificate[0])
	if err != nil || len(parsed.Issuer.Names) == 0 || len(parsed.Subject.Names) == 0 ||
		!parsed.NotAfter.After(parsed.NotBefore) {
		t.Fatal(parsed, err)
	}
}
