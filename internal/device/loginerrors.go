package device

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// TargetError says that a [Target] is unusable as written. Nothing was dialled.
type TargetError struct {
	Device string
	Err    error
}

func (e *TargetError) Error() string { return fmt.Sprintf("%s: %v.", e.Device, e.Err) }
func (e *TargetError) Unwrap() error { return e.Err }

// UnreachableError says that no session came about, for a reason other than
// the identity of either side.
type UnreachableError struct {
	Device, Address string
	Err             error

	step, advice string
}

func (e *UnreachableError) Error() string {
	return fmt.Sprintf("%s: %s. %s", e.Device, e.fact(), e.advice)
}

func (e *UnreachableError) fact() string {
	return fmt.Sprintf("%s %s: %s", e.step, e.Address, describe(e.Err))
}

// Brief says what went wrong with a login that a change may have broken, where
// advice on the Device and its Secret would mislead.
func Brief(err error) string {
	if unreachable, ok := errors.AsType[*UnreachableError](err); ok {
		return unreachable.fact()
	}
	if auth, ok := errors.AsType[*AuthError](err); ok {
		return auth.fact()
	}
	return strings.TrimSuffix(err.Error(), ".")
}

func (e *UnreachableError) Unwrap() error { return e.Err }

// HostKeyError says that the device, or a jump host, showed no trusted host key. No credentials were sent.
type HostKeyError struct {
	Device string
	// Fingerprint is that of the first key that the device showed. It is never a jump host's.
	Fingerprint string

	message string
}

func (e *HostKeyError) Error() string { return e.Device + ": " + e.message }

func (l *login) untrusted(fingerprint string) *HostKeyError {
	if l.jumpField != "" {
		return &HostKeyError{Device: l.String(), message: fmt.Sprintf(
			"host key %s of %s is not in %s.hostKeys. If the jump host was replaced, add it there.", fingerprint, l.peer(), l.jumpField)}
	}
	advice := "If the device was replaced, add it there."
	if len(l.ssh.pins) == 0 {
		advice = "Compare it with the device's and add it there, or set spec.trustOnFirstUse."
	}
	return &HostKeyError{Device: l.String(), Fingerprint: fingerprint, message: fmt.Sprintf("host key %s is not in spec.hostKeys. %s", fingerprint, advice)}
}

// AuthError says that the device, or a jump host, refused the credentials.
type AuthError struct {
	Device, Username string
	// Fingerprint is that of the device's host key, which was verified. It is never a jump host's.
	Fingerprint string
	// RetryAt is when [Dialer.Open] will send these credentials again.
	RetryAt time.Time
	// HeldOff says that this repeats an earlier refusal, and nothing was dialled.
	HeldOff bool

	reason string
	// route is that of the host which refused.
	route string
}

func (e *AuthError) Error() string {
	return fmt.Sprintf("%s: %s. Correct the Secret or the account; so as not to lock it, the same credentials are next tried at %s.",
		e.Device, e.fact(), e.RetryAt.UTC().Format(time.RFC3339))
}

func (e *AuthError) fact() string { return fmt.Sprintf("login as %q failed: %s", e.Username, e.reason) }

// TLSProblem is the reason for a [TLSError].
type TLSProblem string

// The problems that a TLS login tells apart.
const (
	// WrongCA is a device certificate that does not chain to the CA.
	WrongCA TLSProblem = "WrongCA"
	// WrongName is a device certificate for another name.
	WrongName TLSProblem = "WrongName"
	// Expired is a certificate, of either side, outside its period of validity.
	Expired TLSProblem = "Expired"
	// ClientRefused is a device that does not accept our certificate.
	ClientRefused TLSProblem = "ClientRefused"
	// HandshakeFailed is any other disagreement.
	HandshakeFailed TLSProblem = "HandshakeFailed"
)

// TLSError says that one side did not accept the other.
type TLSError struct {
	Device  string
	Problem TLSProblem

	message string
}

func (e *TLSError) Error() string { return e.Device + ": " + e.message }

// RateError says that the wait for a turn to log in was given up. It tells
// nothing about the device.
type RateError struct {
	Device  string
	RetryAt time.Time

	perMinute int
}

func (e *RateError) Error() string {
	return fmt.Sprintf("%s: the limit of %d logins a minute is used up. "+
		"Lengthen the period of the checks, or raise spec.loginsPerMinute.", e.Device, e.perMinute)
}
