package status

import "strings"

// maxUnverified is how many paths a message names.
const maxUnverified = 10

// Unverified says what the device did not let Belay check.
func Unverified(lines []string) string {
	return Sentence("Sent, but not verified: " + strings.Join(FirstLines(lines, maxUnverified), "; "))
}
