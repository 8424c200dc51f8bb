package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"github.com/prometheus/procfs"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/child"
)

// An operator is the real binary, with the rights and flags that it is installed with, but no lease.
type operator struct {
	*lab.Operator
	pprofAddress string
	// empty is its memory in MB before it had any device.
	empty float64
}

func (b *bench) startOperator(ctx context.Context, namespace string) (*operator, error) {
	o, args := &operator{}, []string{"--namespaces=" + namespace}
	var err error
	if b.profiles != "" {
		if o.pprofAddress, err = child.FreeAddress(); err != nil {
			return nil, err
		}
		args = append(args, "--pprof-bind-address="+o.pprofAddress)
	}
	if o.Operator, err = b.lab.StartOperator(ctx, args...); err != nil {
		return nil, err
	}
	o.empty, err = o.peak()
	return o, err
}

// profile saves what a path under /debug/pprof gives, if profiles were asked for.
func (f *fleet) profile(ctx context.Context, kind, path string) error {
	if f.profiles == "" {
		return nil
	}
	content, err := fetch(ctx, http.DefaultClient, "http://"+f.operator.pprofAddress+"/debug/pprof/"+path)
	if err != nil {
		return err
	}
	name := fmt.Sprintf("%s-%d.%s", strings.ToLower(f.name), len(f.devices), kind)
	return errors.Join(os.MkdirAll(f.profiles, 0o755), os.WriteFile(filepath.Join(f.profiles, name), content, 0o600))
}

// profileCPU starts a profile, whose length pprof must be told beforehand, and returns a wait for it.
func (f *fleet) profileCPU(ctx context.Context) (wait func() error) {
	done := make(chan error, 1)
	go func() { done <- f.profile(ctx, "cpu", fmt.Sprint("profile?seconds=", 15+len(f.devices)/40)) }()
	return func() error { return <-done }
}

func fetch(ctx context.Context, client *http.Client, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answers %s", url, response.Status)
	}
	return io.ReadAll(response.Body)
}

// peak is the most memory that has been resident so far, in MB.
func (o *operator) peak() (float64, error) {
	status, err := o.status()
	return float64(status.VmHWM) / 1e6, err
}

// resident is its memory now, in MB.
func (o *operator) resident() (float64, error) {
	status, err := o.status()
	return float64(status.VmRSS) / 1e6, err
}

func (o *operator) status() (procfs.ProcStatus, error) {
	process, err := procfs.NewProc(o.PID())
	if err != nil {
		return procfs.ProcStatus{}, err
	}
	return process.NewStatus()
}
