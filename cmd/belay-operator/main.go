// Command belay-operator runs Belay's controllers.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/klog/v2"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"

	"github.com/belay-netconf/belay/controllers"
	"github.com/belay-netconf/belay/internal/health"
	"github.com/belay-netconf/belay/internal/version"
)

func main() {
	if err := newCommand().ExecuteContext(ctrl.SetupSignalHandler()); err != nil {
		os.Exit(1)
	}
}

type flags struct {
	leaderElect    bool
	leaseName      string
	leaseAfterPods string
	leaseNamespace string
	leaseDuration  time.Duration
	probeAddress   string
	metricsAddress string
	pprofAddress   string
	namespaces     []string
	shard          string
	deniedRanges   []string
	allowedRPCs    []string
	yangDir        string
	logLevel       string
}

// logLevels stop short of the level at which client-go logs requests, which hold Secrets.
var logLevels = map[string]slog.Level{"debug": -5, "info": slog.LevelInfo, "error": slog.LevelError}

func newCommand() *cobra.Command {
	var f flags
	cmd := &cobra.Command{
		Use:               "belay-operator",
		Short:             "Apply DeviceConfigs as NETCONF confirmed commits, so that a bad change undoes itself",
		Version:           version.String(),
		Args:              cobra.NoArgs,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
		RunE:              func(cmd *cobra.Command, _ []string) error { return f.run(cmd.Context()) },
	}
	var denied []string
	for _, prefix := range health.DefaultDenied() {
		denied = append(denied, prefix.String())
	}
	cmd.PersistentFlags().AddGoFlag(flag.Lookup("kubeconfig"))
	set := cmd.Flags()
	set.BoolVar(&f.leaderElect, "leader-elect", false, "act only while holding the lease; needed with more than one replica")
	set.StringVar(&f.leaseName, "leader-election-id", "belay-operator", "name of the lease, to which the shard's is added")
	set.StringVar(&f.leaseAfterPods, "leader-election-after-pods", "", "label selector for pods, beside the lease, that must be gone before this one leads")
	set.StringVar(&f.leaseNamespace, "leader-election-namespace", "", "namespace of the lease (default: the pod's)")
	set.DurationVar(&f.leaseDuration, "leader-election-lease-duration", 15*time.Second, "how long a standby waits for a silent leader")
	set.StringVar(&f.probeAddress, "health-probe-bind-address", ":8081", `address of /healthz and /readyz, or "0" for none`)
	set.StringVar(&f.metricsAddress, "metrics-bind-address", ":8080", `address of /metrics, or "0" for none`)
	set.StringVar(&f.pprofAddress, "pprof-bind-address", "0", `address of /debug/pprof, or "0" for none`)
	set.StringSliceVar(&f.namespaces, "namespaces", nil, "namespaces to watch (default: all)")
	set.StringVar(&f.shard, "shard", "", "serve what has this value of the label netconf.belay.dev/shard (default: what has none)")
	set.StringSliceVar(&f.deniedRanges, "denied-check-ranges", denied, `address ranges that checks refuse to contact, or "" for none`)
	set.StringSliceVar(&f.allowedRPCs, "allowed-check-rpcs", nil, "operations that a netconf check may send besides those named get-…")
	set.StringVar(&f.yangDir, "yang-dir", "", "folder that holds the Devices' yangFolders")
	set.StringVar(&f.logLevel, "log-level", "info", "debug, info or error")
	cmd.AddCommand(newRegisterCommand())
	return cmd
}

func (f flags) run(ctx context.Context) error {
	level, known := logLevels[f.logLevel]
	if !known {
		return fmt.Errorf("--log-level %q: must be debug, info or error", f.logLevel)
	}
	log := logr.FromSlogHandler(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
	ctrl.SetLogger(log)
	klog.SetLogger(log)
	tuneCollector(memlimit.FromCgroup, log)

	denied, err := health.ParseRanges(f.deniedRanges)
	if err != nil {
		return fmt.Errorf("--denied-check-ranges: %w", err)
	}
	if err := health.ValidateRPCs(f.allowedRPCs); err != nil {
		return fmt.Errorf("--allowed-check-rpcs: %w", err)
	}
	if f.yangDir != "" {
		if _, err := os.ReadDir(f.yangDir); err != nil {
			return fmt.Errorf("--yang-dir: %w", err)
		}
	}
	options, err := f.managerOptions()
	if err != nil {
		return err
	}
	config, err := ctrl.GetConfig()
	if err != nil {
		return fmt.Errorf("finding the cluster (set --kubeconfig or KUBECONFIG): %w", err)
	}
	if f.leaderElect && f.leaseAfterPods != "" {
		if options.LeaderElectionResourceLockInterface, err = newSuccessorLock(config, options, f.leaseAfterPods); err != nil {
			return fmt.Errorf("--leader-election-after-pods: %w", err)
		}
	}
	if len(f.namespaces) > 0 {
		if ctx, options.Cache.DefaultNamespaces, err = followRights(logr.NewContext(ctx, log), config, f.namespaces); err != nil {
			return err
		}
	}
	mgr, err := controllers.NewManager(config, options, controllers.Options{
		Shard: f.shard, DeniedCheckRanges: denied, AllowedCheckRPCs: f.allowedRPCs, YANGDir: f.yangDir,
	})
	if err != nil {
		return err
	}
	if err := errors.Join(mgr.AddHealthzCheck("ping", healthz.Ping), mgr.AddReadyzCheck("cache", synced(mgr.GetCache()))); err != nil {
		return err
	}
	log.Info("Starting", "version", version.String(), "shard", f.shard)
	if err := mgr.Start(ctx); !errors.Is(context.Cause(ctx), errRightsChanged) {
		return err
	}
	return restart()
}

func (f flags) managerOptions() (ctrl.Options, error) {
	lease := f.leaseName
	if problems := validation.IsDNS1123Subdomain(lease); len(problems) > 0 {
		return ctrl.Options{}, fmt.Errorf("--leader-election-id %q: %s", lease, strings.Join(problems, "; "))
	}
	if f.shard != "" {
		if problems := validation.IsDNS1123Label(f.shard); len(problems) > 0 {
			return ctrl.Options{}, fmt.Errorf("--shard %q: %s", f.shard, strings.Join(problems, "; "))
		}
		lease += "-" + f.shard
	}
	if f.leaseDuration < 2*time.Second {
		return ctrl.Options{}, fmt.Errorf("--leader-election-lease-duration %s: must be at least 2s", f.leaseDuration)
	}
	return ctrl.Options{
		LeaderElection:          f.leaderElect,
		LeaderElectionID:        lease,
		LeaderElectionNamespace: f.leaseNamespace,
		// A standby can then take over open windows at once, as in an upgrade.
		LeaderElectionReleaseOnCancel: true,
		LeaseDuration:                 &f.leaseDuration,
		RenewDeadline:                 new(f.leaseDuration * 2 / 3),
		RetryPeriod:                   new(f.leaseDuration * 2 / 15),
		HealthProbeBindAddress:        f.probeAddress,
		PprofBindAddress:              f.pprofAddress,
		Metrics:                       metricsserver.Options{BindAddress: f.metricsAddress},
	}, nil
}

// synced is ready once the operator could take over, leader or not.
func synced(informers cache.Cache) healthz.Checker {
	return func(req *http.Request) error {
		ctx, cancel := context.WithTimeout(req.Context(), time.Second)
		defer cancel()
		if !informers.WaitForCacheSync(ctx) {
			return errors.New("the cache has not been filled yet")
		}
		return nil
	}
}
