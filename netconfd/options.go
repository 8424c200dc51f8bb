package netconfd

import (
	"io"
	"log/slog"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/crypto/ssh"
)

// Options configure a Server. The zero value is a simulated belay-device that
// keeps its configuration in memory and lets nobody in.
type Options struct {
	// Modules are the YANG modules to serve. Nil means belay-device.
	Modules *Modules
	// StateDir holds the datastores and the host key. Empty means memory only.
	StateDir string
	// BootFromStartup makes a start or restart load startup instead of
	// resuming the last confirmed running configuration.
	BootFromStartup bool
	// InitialConfig, in XML or RFC 7951 JSON, becomes running and startup if both are empty.
	InitialConfig []byte
	// Users may log in.
	Users []User
	// HostKey is the SSH host key. Nil means one that is generated on first
	// use and kept in StateDir.
	HostKey ssh.Signer
	// Backend puts the configuration into effect. Nil means a simulation, in
	// which an interface's state follows its configuration.
	Backend Backend
	// Dialect imitates a vendor. Empty means Standard.
	Dialect Dialect
	// Disable switches capabilities off: they are not advertised, and their
	// operations and parameters are refused.
	Disable []Capability
	// RollbackDepth is the number of checkpoints that a session keeps. Zero means 10.
	RollbackDepth int
	// Limits bound what clients may use.
	Limits Limits
	// Clock drives every timer but HelloTimeout. Nil means real time. An rpc that
	// is handled once the clock has reached a confirmed commit's deadline sees the revert.
	Clock clockwork.Clock
	// Logger receives the server's log. Nil discards it.
	Logger *slog.Logger
	// Audit receives one JSON line for each change: who changed which paths,
	// never the values. Each start and each denied request has a line too. Nil
	// discards them.
	Audit io.Writer
	// Metrics, if not nil, gets the server's metrics until it is closed.
	Metrics prometheus.Registerer
}

// User is an account. A user with neither a password nor keys can only come in
// over TLS or through Server.ServeSession.
type User struct {
	Name           string
	Password       string
	AuthorizedKeys []ssh.PublicKey
	// ReadOnly refuses every change, lock and action.
	ReadOnly bool
	// WritePaths, if any, confines changes to these subtrees, written as in
	// RFC 7951: /belay-device:interfaces/interface[name='eth0'].
	WritePaths []string
}

// Limits bound what clients may use. A zero field means its default.
type Limits struct {
	// MessageSize is the largest message, in bytes. The default is 64 MiB.
	MessageSize int
	// Memory is the bytes that the whole process may take. A request that does
	// not fit is refused with resource-denied. All of Go's heap counts, so it
	// suits a program that does little else, and that gives debug.SetMemoryLimit
	// nine tenths of it. It is at least 64 MiB. The default is no limit.
	Memory int
	// Depth is the deepest nesting of XML elements. The default is 128.
	Depth int
	// Sessions is the number of sessions at a time. The default is 256.
	Sessions int
	// Logins is the number of logins in progress. The default is 64.
	Logins int
	// HelloTimeout bounds the login, and then the wait for the client's
	// hello. The default is 30 seconds.
	HelloTimeout time.Duration
	// IdleTimeout ends a session that sends nothing for this long, unless it
	// waits in its own confirmed commit or for notifications. The default is
	// one hour.
	IdleTimeout time.Duration
	// BackendTimeout bounds each call to the backend. The default is 30 seconds.
	BackendTimeout time.Duration
}

// Dialect names a family of devices to imitate.
type Dialect string

// The dialects.
const (
	// Standard follows the RFCs.
	Standard Dialect = "standard"
	// Junos has end-of-message framing, only a candidate, confirmed commit 1.0
	// in whole minutes, and prefixed replies.
	Junos Dialect = "junos"
	// JunosSeconds is Junos as today's manual has it: a confirmed commit counts
	// seconds, and is answered with a plain <ok/>.
	JunosSeconds Dialect = "junos-seconds"
	// Huawei pages every reply above 30 KB, or refuses it if Paging is disabled.
	// The default operation none may name entries that do not exist.
	Huawei Dialect = "huawei"
)

// Capability names something that Options.Disable can switch off. Whatever
// depends on it goes with it: without Candidate there is no confirmed commit.
type Capability string

// The capabilities.
const (
	Base11            Capability = "base-1.1" // chunked framing
	WritableRunning   Capability = "writable-running"
	Candidate         Capability = "candidate"
	ConfirmedCommit   Capability = "confirmed-commit"     // both versions
	ConfirmedCommit11 Capability = "confirmed-commit-1.1" // persist, persist-id and cancel-commit
	Startup           Capability = "startup"
	RollbackOnError   Capability = "rollback-on-error"
	Validate          Capability = "validate"
	XPath             Capability = "xpath"
	WithDefaults      Capability = "with-defaults"
	Monitoring        Capability = "monitoring" // netconf-state and get-schema
	YANGLibrary       Capability = "yang-library"
	Notifications     Capability = "notifications"
	Checkpoint        Capability = "checkpoint"
	Paging            Capability = "paging"
	ExecuteAction     Capability = "execute-action"
)
