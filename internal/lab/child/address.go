package child

import (
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
	"sync"
)

// The range lies below the ports that kernels hand to outgoing connections.
const (
	firstPort = 20000
	portCount = 12000
)

var reserved struct {
	sync.Mutex
	ports []net.PacketConn
}

// FreeAddress returns a loopback address for a child to listen on. No other caller, in this
// process or another, gets the same one while this process lives, so a server can also stop and
// come back on it. The UDP port of the same number serves as the reservation.
func FreeAddress() (string, error) {
	var err error
	for range 100 {
		address := net.JoinHostPort("127.0.0.1", strconv.Itoa(firstPort+rand.IntN(portCount)))
		if err = reserve(address); err == nil {
			return address, nil
		}
	}
	return "", fmt.Errorf("find a free port on loopback: %w", err)
}

func reserve(address string) error {
	token, err := net.ListenPacket("udp", address)
	if err != nil {
		return err
	}
	reserved.Lock()
	defer reserved.Unlock()
	reserved.ports = append(reserved.ports, token)

	// Dial rather than listen: a process forked meanwhile would briefly inherit the listener.
	if conn, err := net.Dial("tcp", address); err == nil {
		_ = conn.Close()
		return fmt.Errorf("%s is in use", address)
	}
	return nil
}
