// Package sshkey makes throwaway SSH keys for the lab and for test servers.
package sshkey

import (
	"crypto/ed25519"
	"encoding/pem"
	"fmt"

	"golang.org/x/crypto/ssh"
)

// Pair is a private key in the two forms that its users need.
type Pair struct {
	ssh.Signer
	// PEM is the key as ssh-keygen writes it.
	PEM []byte
}

// New generates an Ed25519 key.
func New() (Pair, error) {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return Pair{}, fmt.Errorf("generate an SSH key: %w", err)
	}
	block, err := ssh.MarshalPrivateKey(key, "")
	if err != nil {
		return Pair{}, fmt.Errorf("encode an SSH key: %w", err)
	}
	signer, err := ssh.NewSignerFromKey(key)
	return Pair{Signer: signer, PEM: pem.EncodeToMemory(block)}, err
}

// AuthorizedKey returns the public key as a line of authorized_keys.
func (p Pair) AuthorizedKey() []byte { return ssh.MarshalAuthorizedKey(p.PublicKey()) }
