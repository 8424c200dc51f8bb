package redact

import (
	"slices"
	"strings"
)

// Hiding a word that everyone knows to be there would give the secret away: a password of
// "correct horse" would turn our "Correct the Secret" into "[redacted]the Secret". Messages
// are put together in many places from our words and other people's, so all of a message is
// searched for secrets, except for the fixed phrases that "make generate" finds in the source.

// systemPhrases come from Go's libraries, and are as well known as ours.
var systemPhrases = []string{
	"dial tcp ", "connect: connection refused", "connect: network is unreachable", "connect: no route to host",
	"connection reset by peer", "i/o timeout", "no such host", "context deadline exceeded", "ssh: handshake failed",
}

// isOwnWords reports whether all of lower[start:end] lies in fixed phrases that stand there in full.
func isOwnWords(lower string, start, end int) bool {
	own, hasContext := make([]bool, end-start), false
	for _, phrase := range slices.Concat(ownPhrases, systemPhrases) {
		for at := max(0, start-len(phrase)+1); at < end; at++ {
			if !strings.HasPrefix(lower[at:], phrase) {
				continue
			}
			to := at + len(phrase)
			for i := max(at, start); i < min(to, end); i++ {
				own[i-start] = true
			}
			around := lower[min(at, start):start] + lower[end:max(to, end)]
			hasContext = hasContext || strings.Trim(around, ` "'.,:;()`) != ""
		}
	}
	// Phrases that are no more than the secret may be the secret, as a device quotes it.
	return hasContext && !slices.Contains(own, false)
}
