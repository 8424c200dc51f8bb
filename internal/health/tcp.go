package health

import (
	"context"
	"fmt"
	"net"
	"strconv"
)

// TCP passes when a connection is accepted.
type TCP struct {
	// Address is host:port.
	Address string
}

func (c *TCP) compile() (probe, error) {
	address := c.Address
	if host, port, err := net.SplitHostPort(address); err != nil || !isHost(host) || !isPort(port) {
		return nil, fmt.Errorf("address %q is not host:port, with a port from 1 to 65535 and an IPv6 address in brackets", address)
	}
	return func(ctx context.Context, r *round, _ *finding) (string, error) {
		conn, err := r.connect(ctx, address)
		if err != nil {
			return "", fmt.Errorf("%s: %w", address, err)
		}
		_ = conn.Close()
		return address + " accepted a connection", nil
	}, nil
}

func isPort(s string) bool {
	port, err := strconv.ParseUint(s, 10, 16)
	return err == nil && port != 0
}
