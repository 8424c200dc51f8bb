package e2e

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"testing"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/tool"
)

// The tests share a control plane, and one operator that serves whatever is in no shard.
var (
	cluster *lab.Lab
	shared  *lab.Operator
)

func TestMain(m *testing.M) {
	if err := run(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(m *testing.M) (err error) {
	// The tests wait for real timers far longer than they compute, so cores are not their limit.
	if err := flag.Set("test.parallel", "32"); err != nil {
		return err
	}
	ctx := context.Background()
	// Built ahead, so that no test's timers run meanwhile.
	if _, err := tool.Belay(ctx, "netconfd"); err != nil {
		return err
	}
	if cluster, err = lab.Start(ctx, lab.Options{}); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, cluster.Stop()) }()
	if shared, err = cluster.StartOperator(ctx); err != nil {
		return err
	}
	m.Run()
	return nil
}
