package main

import (
	"errors"
	"log/slog"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/belay-netconf/belay/netconfd"
)

// serveFlags are the flags of "netconfd serve". Those that need no
// interpretation go straight into options.
type serveFlags struct {
	options netconfd.Options
	modules netconfd.ModuleOptions
	users   userFlags
	backend backendFlags
	tls     tlsFiles

	listen, tlsListen, httpListen string
	hostKey, auditLog             string
	initialConfig                 string
	disable                       []string
	logLevel                      slog.Level
}

func (f *serveFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8830", "`address` for NETCONF over SSH, or empty for none")
	flags.StringVar(&f.options.StateDir, "state-dir", "", "`folder` for the configuration and the host key; without one, both are lost on exit")
	flags.BoolVar(&f.options.BootFromStartup, "boot-from-startup", false, "start from the startup datastore, not from the last confirmed running configuration")
	flags.StringVar(&f.hostKey, "host-key", "", "`file` with the SSH host key, instead of one generated in the state folder")

	flags.StringVar(&f.users.first.Name, "user", "", "`name` of a user with full rights")
	flags.StringVar(&f.users.first.AuthorizedKeys, "authorized-keys", "", "`file` with that user's public keys")
	flags.StringVar(&f.users.first.PasswordFile, "password-file", "", "`file` with that user's password")
	flags.StringVar(&f.users.file, "users", "", "YAML `file` with more users and their rights")

	flags.StringArrayVar(&f.modules.Dirs, "yang-dir", nil, "`folder` to search for YANG modules (repeatable)")
	flags.StringArrayVar(&f.modules.Modules, "module", nil, "`name` or file of a module to serve, or a folder of them (repeatable; default belay-device)")
	flags.StringArrayVar(&f.modules.DisableFeatures, "disable-feature", nil, "YANG feature to switch off, as `module:feature` (repeatable)")
	flags.BoolVar(&f.modules.Lenient, "lenient", false, "load modules that have faults, as vendors ship them: drop each statement at fault, and list it")
	flags.StringVar(&f.initialConfig, "initial-config", "", "XML or JSON `file` with the configuration to start from, if none is stored")
	f.backend.register(cmd)

	flags.StringVar((*string)(&f.options.Dialect), "dialect", "standard", "`family` of devices to imitate: standard, junos, junos-seconds or huawei")
	flags.StringSliceVar(&f.disable, "disable", nil, "`capability` to switch off, such as candidate or confirmed-commit-1.1 (repeatable)")
	flags.IntVar(&f.options.RollbackDepth, "rollback-depth", 10, "checkpoints that each session can keep")

	flags.StringVar(&f.tlsListen, "tls-listen", "", "`address` for NETCONF over TLS, whose usual port is 6513")
	flags.StringVar(&f.tls.cert, "tls-cert", "", "PEM `file` with the server's certificate chain")
	flags.StringVar(&f.tls.key, "tls-key", "", "PEM `file` with its private key")
	flags.StringVar(&f.tls.clientCA, "tls-client-ca", "", "PEM `file` with the authorities that sign clients' certificates")

	flags.StringVar(&f.httpListen, "http-listen", "", "`address` for /metrics, /healthz and /readyz")
	flags.StringVar(&f.auditLog, "audit-log", "", "`file` to append the audit log to, or - for standard output")
	flags.TextVar(&f.logLevel, "log-level", slog.LevelInfo, "least `level` to log: debug, info, warn or error")
	f.registerLimits(cmd)
}

func (f *serveFlags) registerLimits(cmd *cobra.Command) {
	flags, limits := cmd.Flags(), &f.options.Limits
	limits.MessageSize = 64 << 20
	flags.Var((*byteSize)(&limits.MessageSize), "max-message-size", "largest message, in bytes, KiB, MiB or GiB")
	flags.Var((*byteSize)(&limits.Memory), "max-memory", "memory to stay within, by refusing the requests that do not fit (default: the cgroup's limit, if it has one)")
	flags.IntVar(&limits.Depth, "max-depth", 128, "deepest nesting of XML elements")
	flags.IntVar(&limits.Sessions, "max-sessions", 256, "sessions at a time")
	flags.IntVar(&limits.Logins, "max-logins", 64, "logins in progress at a time")
	flags.DurationVar(&limits.HelloTimeout, "hello-timeout", 30*time.Second, "time for a client to log in, and again to send its hello")
	flags.DurationVar(&limits.IdleTimeout, "idle-timeout", time.Hour, "time after which a silent session is closed")
	flags.DurationVar(&limits.BackendTimeout, "backend-timeout", 30*time.Second, "time for each call to the backend")
}

// check refuses flags that would have no effect, or not the one that they seem to ask for.
func (f *serveFlags) check() error {
	l := f.options.Limits
	switch {
	case f.listen == "" && f.tlsListen == "":
		return errors.New("there is nowhere to listen. Give --listen or --tls-listen")
	case f.tlsListen == "" && f.tls != tlsFiles{}:
		return errors.New("--tls-cert, --tls-key and --tls-client-ca have no effect without --tls-listen")
	case f.tlsListen != "" && (f.tls.cert == "" || f.tls.key == "" || f.tls.clientCA == ""):
		return errors.New("--tls-listen needs --tls-cert, --tls-key and --tls-client-ca")
	case f.options.RollbackDepth < 1:
		return errors.New("--rollback-depth must be at least 1. To have no checkpoints, use --disable checkpoint")
	case min(l.Depth, l.Sessions, l.Logins) < 1 || min(l.HelloTimeout, l.IdleTimeout, l.BackendTimeout) < 1:
		return errors.New("each --max-... and --...-timeout must be above zero. A limit can be raised, but not switched off")
	default:
		return nil
	}
}

// byteSize is a flag such as 64MiB.
type byteSize int

var sizeUnits = []struct {
	suffix string
	bytes  int
}{{"GiB", 1 << 30}, {"MiB", 1 << 20}, {"KiB", 1 << 10}, {"", 1}}

func (b *byteSize) Type() string { return "size" }

func (b *byteSize) String() string {
	if *b == 0 {
		return "0"
	}
	for _, unit := range sizeUnits {
		if int(*b)%unit.bytes == 0 {
			return strconv.Itoa(int(*b)/unit.bytes) + unit.suffix
		}
	}
	return ""
}

func (b *byteSize) Set(text string) error {
	for _, unit := range sizeUnits {
		digits, found := strings.CutSuffix(text, unit.suffix)
		if n, err := strconv.Atoi(digits); found && err == nil && n > 0 && n <= math.MaxInt/unit.bytes {
			*b = byteSize(n * unit.bytes)
			return nil
		}
	}
	return errors.New("write a size above zero as 1000000, 512KiB or 64MiB")
}
