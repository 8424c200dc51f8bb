package status

import "strings"

// maxUnverified is how many paths a message names.
const maxUnverified = 10

// Unverified says what the device did not let Belay check.
func Unverified(lines []string) string {
	return Sentence("Sent, but not verified: " + strings.Join(FirstLines(lines, maxUnverified), "; "))
}

// SeeVerified is the sentence that a Ready message gets beside Unverified.
const SeeVerified = " Not all of it could be checked: see the condition Verified."

func notReverted(lines []string) string {
	return Sentence("The configuration was taken off, but the device may not be as it was: " + strings.Join(FirstLines(lines, maxUnverified), "; "))
}
