package device

import (
	"crypto/ed25519"
	"encoding/pem"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/ssh"
)

// Each decryption makes a new signer, so the number of different signers counts them.
func TestEncryptedKeyIsDecryptedOnceForAllDevicesAndLogins(t *testing.T) {
	block, err := ssh.MarshalPrivateKeyWithPassphrase(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), "", []byte("right"))
	if err != nil {
		t.Fatal(err)
	}
	target := func(address, passphrase string) Target {
		return Target{Address: address, Username: "belay", PrivateKey: string(pem.EncodeToMemory(block)), Passphrase: passphrase}
	}
	var signers sync.Map
	var logins sync.WaitGroup
	for _, address := range []string{"edge-1", "edge-1", "edge-2", "edge-3"} {
		logins.Go(func() {
			if l, err := target(address, "right").prepare(); err != nil {
				t.Error(err)
			} else {
				signers.Store(l.ssh.signer, true)
			}
		})
	}
	logins.Wait()
	decryptions := 0
	for range signers.Range {
		decryptions++
	}
	if decryptions != 1 {
		t.Errorf("the key was decrypted %d times, want once", decryptions)
	}
	if err := target("edge-1", "wrong").Validate(); err == nil || !strings.Contains(err.Error(), "does not open the private key") {
		t.Errorf("a wrong passphrase for a key that is already open gave %v", err)
	}
}
