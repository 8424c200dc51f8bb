package device

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"
)

// keyring holds the private keys that are in use. Decrypting one takes a tenth of a
// second or more by design, and a Target is parsed for every reconcile and login.
var keyring = struct {
	sync.Mutex
	keys  map[[sha256.Size]byte]*parsedKey
	swept time.Time
}{keys: map[[sha256.Size]byte]*parsedKey{}}

type parsedKey struct {
	signer func() (ssh.Signer, error)
	used   time.Time
}

// keepKeyFor is how long a key stays unused before it is forgotten. Every Device is logged in to more often.
const keepKeyFor = 15 * time.Minute

// signerFor is parsePrivateKey, once for each key and passphrase. A wrong passphrase is tried once too.
func signerFor(text, passphrase string) (ssh.Signer, error) {
	id, now := sha256.Sum256(fmt.Appendf(nil, "%d %s%s", len(text), text, passphrase)), time.Now()
	keyring.Lock()
	if now.Sub(keyring.swept) > keepKeyFor {
		maps.DeleteFunc(keyring.keys, func(_ [sha256.Size]byte, k *parsedKey) bool { return now.Sub(k.used) > keepKeyFor })
		keyring.swept = now
	}
	key := keyring.keys[id]
	if key == nil {
		key = &parsedKey{signer: sync.OnceValues(func() (ssh.Signer, error) { return parsePrivateKey(text, passphrase) })}
		keyring.keys[id] = key
	}
	key.used = now
	keyring.Unlock()
	return key.signer()
}
