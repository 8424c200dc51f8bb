//go:build linux

package linux

import (
	"fmt"

	"golang.org/x/sys/unix"
)

const (
	ndaProtocol = 12 // NDA_PROTOCOL

	// The offsets in a struct ndmsg.
	ndmIndex = 4
	ndmState = 8
	ndmFlags = 10
	ndmType  = 11
)

// A neighbour is a permanent or proxy entry of ARP or neighbour discovery. The kernel learns the others again.
type neighbour struct{ entry }

func readNeighbours() ([]*neighbour, error) {
	var neighbours []*neighbour
	for _, flags := range []byte{0, unix.NTF_PROXY} {
		header := make([]byte, unix.SizeofNdMsg)
		header[ndmFlags] = flags
		messages, err := dump("neighbours", unix.RTM_GETNEIGH, header)
		if err != nil {
			return nil, err
		}
		for _, m := range messages {
			if m.isIP() && (flags != 0 || native.Uint16(m.Header[ndmState:])&unix.NUD_PERMANENT != 0) {
				m.Header[ndmFlags] &^= unix.NTF_OFFLOADED
				m.Header[ndmType] = 0 // It follows the routes.
				m.Attributes = m.Attributes.only(unix.NDA_DST, unix.NDA_LLADDR, ndaProtocol)
				neighbours = append(neighbours, &neighbour{entry{Message: m}})
			}
		}
	}
	return neighbours, nil
}

func (n *neighbour) link() int  { return int(native.Uint32(n.Message.Header[ndmIndex:])) }
func (n *neighbour) id() string { return fmt.Sprintf("neighbour %d %s", n.link(), n) }

func (n *neighbour) String() string {
	ip := n.Message.Attributes.ip(unix.NDA_DST).String()
	if n.Message.Header[ndmFlags]&unix.NTF_PROXY != 0 {
		return "proxy " + ip
	}
	return ip
}

func (n *neighbour) put() error {
	return n.Message.send(unix.RTM_NEWNEIGH, unix.NLM_F_CREATE|unix.NLM_F_REPLACE)
}
