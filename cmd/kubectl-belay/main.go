// Command kubectl-belay is "kubectl belay": it shows and steers Belay's changes.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/go-logr/logr"
	"github.com/jonboulle/clockwork"
	"github.com/spf13/cobra"
	"k8s.io/cli-runtime/pkg/genericclioptions"
	"k8s.io/cli-runtime/pkg/genericiooptions"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/belay-netconf/belay/internal/plugin"
	"github.com/belay-netconf/belay/internal/version"
)

func main() {
	// The libraries log what they also return, and would write into a redrawn screen.
	klog.SetLogger(logr.Discard())
	log.SetLogger(logr.Discard())

	// The first signal lets a command remove what it created. A second one kills.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, stop)

	args := os.Args[1:]
	if strings.HasPrefix(filepath.Base(os.Args[0]), "kubectl_complete-") { // the name by which kubectl asks for completions
		args = append([]string{cobra.ShellCompRequestCmd}, args...)
	}
	streams := genericiooptions.IOStreams{In: os.Stdin, Out: os.Stdout, ErrOut: os.Stderr}
	os.Exit(run(ctx, args, plugin.Options{IOStreams: streams, Clock: clockwork.NewRealClock()}))
}

func run(ctx context.Context, args []string, options plugin.Options) (exitCode int) {
	c := &cli{options: options, cluster: genericclioptions.NewConfigFlags(true)}
	root := &cobra.Command{
		Use:           "kubectl-belay",
		Annotations:   map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl belay"},
		Short:         "Show and steer Belay's changes to network devices",
		Version:       version.String(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	c.cluster.AddFlags(root.PersistentFlags())
	root.PersistentFlags().StringVarP(&c.output, "output", "o", "", "Print results as json")
	cobra.CheckErr(root.RegisterFlagCompletionFunc("output", cobra.FixedCompletions([]string{"json"}, cobra.ShellCompDirectiveNoFileComp)))
	root.AddCommand(c.addDevice(), c.qualify(), c.importDevice(), c.twin(), c.diff(), c.status(), c.approve(), c.abort(), c.override(), c.extend(), c.retry(),
		c.resync(), c.pause(), c.resume(), c.history(), c.undo(), c.blame())
	// As in kubectl's own help, the cluster's flags would bury those of the command.
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), "{{.InheritedFlags.FlagUsages | trimTrailingWhitespaces}}",
		"  -o json, and kubectl's own, such as --namespace and --context. See: kubectl belay --help", 1))

	root.SetArgs(args)
	root.SetIn(options.In)
	root.SetOut(options.Out)
	root.SetErr(options.ErrOut)
	return plugin.Report(ctx, options.ErrOut, inlineSuggestions(root.ExecuteContext(ctx)))
}

// inlineSuggestions rewrites the list that cobra adds to an unknown command's
// error, since errors are printed as one line with tabs spelled out.
func inlineSuggestions(err error) error {
	if err == nil {
		return nil
	}
	problem, list, found := strings.Cut(err.Error(), "\n\nDid you mean this?\n")
	if !found {
		return err
	}
	return fmt.Errorf("%s. Did you mean %s?", problem, strings.Join(strings.Fields(list), " or "))
}

// cli holds the flags that all commands take.
type cli struct {
	options plugin.Options
	cluster *genericclioptions.ConfigFlags
	output  string
}

func (c *cli) connect() (*plugin.Plugin, error) {
	options := c.options
	if options.JSON = c.output == "json"; !options.JSON && c.output != "" {
		return nil, fmt.Errorf("--output is %q. Give json, or leave it out", c.output)
	}
	config, err := c.cluster.ToRESTConfig()
	if err != nil {
		return nil, err
	}
	if options.Namespace, options.NamespaceGiven, err = c.cluster.ToRawKubeConfigLoader().Namespace(); err != nil {
		return nil, err
	}
	return plugin.New(config, options)
}

// command is one subcommand.
type command struct {
	use, short, long, example string
	// least and most count the arguments. subject is what the first one names.
	least, most int
	subject     plugin.Subject
	// waits gives the command a --timeout flag, whose default is timeout.
	waits   bool
	timeout time.Duration
	run     func(ctx context.Context, p *plugin.Plugin, args []string) error
}

// build pads the arguments, so that run sees "" for one that was left out.
func (c *cli) build(spec command) *cobra.Command {
	cmd := &cobra.Command{Use: spec.use, Short: spec.short, Long: spec.short + ".\n\n" + spec.long, Example: spec.example}
	if spec.waits {
		cmd.Flags().DurationVar(&spec.timeout, "timeout", spec.timeout, "How long to wait for the operator; 0 is for ever")
	}
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) < spec.least || len(args) > spec.most || slices.Contains(args, "") {
			return fmt.Errorf("the usage is: kubectl belay %s", spec.use)
		}
		return nil
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p, err := c.connect()
		if err != nil {
			return err
		}
		ctx, cancel := plugin.WithTimeout(cmd.Context(), spec.timeout)
		defer cancel()
		return plugin.OrTimeout(ctx, spec.run(ctx, p, slices.Concat(args, make([]string, spec.most-len(args)))))
	}
	cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
		p, err := c.connect()
		if err != nil || len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		ctx, cancel := plugin.WithTimeout(cmd.Context(), completionTimeout)
		defer cancel()
		return p.Names(ctx, spec.subject, prefix), cobra.ShellCompDirectiveNoFileComp
	}
	return cmd
}

const completionTimeout = 10 * time.Second
