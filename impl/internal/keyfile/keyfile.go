// Package keyfile stores an Ed25519 private key that only its owner may read.
package keyfile

import (
	"crypto/ed25519"
	"encoding/hex"
	"fmt"
	"os"
	"runtime"

	"casanova/impl/internal/jsonfile"
)

type file struct {
	Format string `json:"format"`
	Public string `json:"public"`
	Secret string `json:"secret"`
}

// Create makes a key in a new file.
func Create(path, format string) (ed25519.PrivateKey, error) {
	public, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	return key, jsonfile.Create(path, 0o600, file{format, hex.EncodeToString(public), hex.EncodeToString(key.Seed())})
}

// Read loads a key. No error quotes the secret.
func Read(path, format string) (ed25519.PrivateKey, error) {
	var f file
	if err := jsonfile.Read(path, format, &f); err != nil {
		return nil, err
	}
	if err := RequirePrivate(path); err != nil {
		return nil, err
	}
	seed, err := hex.DecodeString(f.Secret)
	if err != nil || len(seed) != ed25519.SeedSize {
		return nil, fmt.Errorf("%s: the secret is not 64 hexadecimal digits", path)
	}
	key := ed25519.NewKeyFromSeed(seed)
	if public, _ := hex.DecodeString(f.Public); !key.Public().(ed25519.PublicKey).Equal(ed25519.PublicKey(public)) {
		return nil, fmt.Errorf("%s is damaged: its secret does not match its public key; "+
			"put back a copy from a backup", path)
	}
	return key, nil
}

// RequirePrivate refuses a file that every user of the machine can read or write.
func RequirePrivate(path string) error {
	info, err := os.Stat(path)
	if err == nil && runtime.GOOS != "windows" && info.Mode()&0o006 != 0 {
		return fmt.Errorf("%s holds a secret, but is open to other users; give it mode 600", path)
	}
	return err
}
