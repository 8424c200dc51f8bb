package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"

	"golang.org/x/crypto/ssh"

	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/child"
	"github.com/belay-netconf/belay/netconfd"
)

// farmCommand makes this program a farm: a process of many devices.
const farmCommand = "farm"

// A device is one netconfd in a farm.
type device struct {
	address string
	hostKey ssh.PublicKey
}

// startFarm returns a farm and its devices.
func startFarm(ctx context.Context, l *lab.Lab, size int, r router) (*child.Process, []device, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, nil, err
	}
	like, err := json.Marshal(r)
	if err != nil {
		return nil, nil, err
	}
	farm, err := l.Run(child.Command{Path: self, Args: []string{farmCommand, strconv.Itoa(size), string(l.Login.AuthorizedKey()), string(like)}})
	if err != nil {
		return nil, nil, err
	}
	err = farm.Await(ctx, func() error {
		if strings.Count(farm.Output(), "\n") < size {
			return errors.New("not all devices listen")
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	var devices []device
	for line := range strings.Lines(farm.Output()) {
		address, key, _ := strings.Cut(line, " ")
		hostKey, _, _, _, err := ssh.ParseAuthorizedKey([]byte(key))
		if err != nil {
			return nil, nil, fmt.Errorf("the farm said %q: %w", line, err)
		}
		devices = append(devices, device{address, hostKey})
	}
	return farm, devices, nil
}

// serveFarm takes a number of devices, a user's public key and a router, and prints each
// device's address and host key.
func serveFarm(ctx context.Context, args []string) error {
	if len(args) != 3 {
		return errors.New("a farm is started by the benchmark itself")
	}
	size, sizeErr := strconv.Atoi(args[0])
	key, _, _, _, keyErr := ssh.ParseAuthorizedKey([]byte(args[1]))
	var r router
	if err := errors.Join(sizeErr, keyErr, json.Unmarshal([]byte(args[2]), &r)); err != nil {
		return err
	}
	options := netconfd.Options{Users: []netconfd.User{{Name: lab.User, AuthorizedKeys: []ssh.PublicKey{key}}}}
	if r.Interfaces > 0 {
		options.InitialConfig = []byte(r.config(asDelivered))
	}
	if r.WithoutYANG {
		options.Disable = []netconfd.Capability{netconfd.Monitoring, netconfd.YANGLibrary}
	}
	failed := make(chan error, size)
	for range size {
		server, err := netconfd.New(options)
		if err != nil {
			return err
		}
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		go func() { failed <- server.ServeSSH(listener) }()
		fmt.Printf("%s %s", listener.Addr(), ssh.MarshalAuthorizedKey(server.HostKey()))
	}
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
		return nil
	}
}
