//go:build !linux

package linux

import (
	"errors"

	"github.com/belay-netconf/belay/netconfd"
)

// New fails on this system.
func New(Options) (netconfd.Backend, error) {
	return nil, errors.New("the linux backend runs only on Linux")
}
