package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"runtime"
	"time"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/spf13/cobra"
	"golang.org/x/crypto/ssh"
	"golang.org/x/sync/errgroup"

	"github.com/belay-netconf/belay/internal/version"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd"
)

func newServeCommand() *cobra.Command {
	var flags serveFlags
	cmd := &cobra.Command{
		Use:     "serve",
		Short:   "Serve NETCONF until interrupted",
		Example: "  netconfd serve --state-dir state --user admin --authorized-keys ~/.ssh/id_ed25519.pub",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return flags.serve(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	flags.register(cmd)
	return cmd
}

// serve finds every mistake in the flags before it starts the backend, which changes the system.
func (f *serveFlags) serve(ctx context.Context, stdout, stderr io.Writer) error {
	log := slog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: f.logLevel}))
	limitMemory(&f.options.Limits, memlimit.FromCgroup, log)
	defer runtime.KeepAlive(ballast(f.options.Limits.Memory))
	opts, err := f.load(log)
	if err != nil {
		return err
	}
	var e endpoints
	defer e.close()
	if err := e.open(ctx, f, log); err != nil {
		return err
	}
	if f.auditLog == "-" {
		opts.Audit = stdout
	} else if f.auditLog != "" {
		file, err := os.OpenFile(f.auditLog, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
		if err != nil {
			return fmt.Errorf("--audit-log: %w", err)
		}
		defer file.Close()
		opts.Audit = file
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	opts.Metrics = registry

	log.Info("starting", "version", version.String(), "backend", f.backend.name, "dialect", opts.Dialect,
		"maxMemory", (*byteSize)(&opts.Limits.Memory).String())
	if opts.StateDir == "" {
		log.Warn("there is no --state-dir, so the configuration is lost on exit")
	}
	server, err := start(opts)
	if err != nil {
		return err
	}
	return e.run(ctx, server, statusHandler(server, registry), log)
}

// load reads the files that the flags name.
func (f *serveFlags) load(log *slog.Logger) (opts netconfd.Options, err error) {
	if err := f.check(); err != nil {
		return opts, err
	}
	opts = f.options
	opts.Logger = log
	for _, name := range f.disable {
		opts.Disable = append(opts.Disable, netconfd.Capability(name))
	}
	if opts.Users, err = f.users.load(f.tlsListen != ""); err != nil {
		return opts, err
	}
	if opts.Modules, err = netconfd.LoadModules(f.modules); errors.Is(err, yang.ErrTolerable) {
		return opts, fmt.Errorf("%w\nTo load the modules without the statements at fault, use --lenient", err)
	} else if err != nil {
		return opts, err
	}
	for _, fault := range opts.Modules.Ignored() {
		log.Warn("ignored a fault in a module", "fault", fault)
	}
	if f.initialConfig != "" {
		if opts.InitialConfig, err = os.ReadFile(f.initialConfig); err != nil {
			return opts, fmt.Errorf("--initial-config: %w", err)
		}
	}
	if f.hostKey != "" {
		if opts.HostKey, err = readHostKey(f.hostKey); err != nil {
			return opts, err
		}
	}
	opts.Backend, err = f.backend.backend(opts.StateDir, log)
	return opts, err
}

// endpoints are the listeners that the flags ask for. The others are nil.
type endpoints struct {
	ssh, tls, http net.Listener
	tlsConfig      *tls.Config
}

func (e *endpoints) open(ctx context.Context, f *serveFlags, log *slog.Logger) (err error) {
	if f.tlsListen != "" {
		if e.tlsConfig, err = f.tls.rotating(log); err != nil {
			return err
		}
	}
	listen := func(l *net.Listener, flag, address string) (err error) {
		if address == "" {
			return nil
		}
		if *l, err = new(net.ListenConfig).Listen(ctx, "tcp", address); err != nil {
			return fmt.Errorf("%s %s: %w", flag, address, err)
		}
		return nil
	}
	return errors.Join(listen(&e.ssh, "--listen", f.listen), listen(&e.tls, "--tls-listen", f.tlsListen), listen(&e.http, "--http-listen", f.httpListen))
}

func (e *endpoints) close() {
	for _, l := range []net.Listener{e.ssh, e.tls, e.http} {
		if l != nil {
			_ = l.Close()
		}
	}
}

// run serves until ctx ends or a listener fails, and closes the server.
func (e *endpoints) run(ctx context.Context, server *netconfd.Server, status http.Handler, log *slog.Logger) error {
	group, ctx := errgroup.WithContext(ctx)
	if e.ssh != nil {
		log.Info("listening", "protocol", "ssh", "address", e.ssh.Addr(), "fingerprint", ssh.FingerprintSHA256(server.HostKey()))
		group.Go(func() error { return server.ServeSSH(e.ssh) })
	}
	if e.tls != nil {
		log.Info("listening", "protocol", "tls", "address", e.tls.Addr())
		group.Go(func() error { return server.ServeTLS(e.tls, e.tlsConfig) })
	}
	web := &http.Server{Handler: status, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute}
	if e.http != nil {
		log.Info("listening", "protocol", "http", "address", e.http.Addr())
		group.Go(func() error {
			if err := web.Serve(e.http); !errors.Is(err, http.ErrServerClosed) {
				return err
			}
			return nil
		})
	}
	<-ctx.Done()
	log.Info("stopping")
	return errors.Join(web.Close(), server.Close(), group.Wait())
}

// statusHandler stays ready while a revert is failing, since that is when people need to get in.
func statusHandler(server *netconfd.Server, metrics prometheus.Gatherer) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(metrics, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") })
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		// The cause is a backend's text, which can quote configuration, and this port has no login.
		if server.Health() != nil {
			http.Error(w, "the system may not match the running configuration; the log says why", http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ok\n")
	})
	return mux
}
