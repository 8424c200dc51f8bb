package health

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// echoAgainAfter keeps one lost packet from failing the check.
const echoAgainAfter = 500 * time.Millisecond

var errNoICMP = errors.New("the operator may not send ICMP. " +
	"Set the sysctl net.ipv4.ping_group_range of its pod to include its group, or give it CAP_NET_RAW")

// ICMP passes when an echo request is answered.
type ICMP struct {
	// Host is a name or an IP address.
	Host string
}

func (c *ICMP) compile() (probe, error) {
	host := c.Host
	if !isHost(host) {
		return nil, fmt.Errorf("host %q is not a name or an IP address. Give it without port or brackets", host)
	}
	return func(ctx context.Context, r *round, _ *finding) (string, error) {
		if err := r.reach(ctx, host, r.echo); err != nil {
			return "", fmt.Errorf("%s: %w", host, err)
		}
		return host + " answered an echo request", nil
	}, nil
}

// icmpFamily is what differs between RFC 792 and RFC 4443.
type icmpFamily struct {
	datagram, raw  string
	request, reply icmp.Type
}

func familyOf(addr netip.Addr) icmpFamily {
	if addr.Is4() {
		return icmpFamily{"udp4", "ip4:icmp", ipv4.ICMPTypeEcho, ipv4.ICMPTypeEchoReply}
	}
	return icmpFamily{"udp6", "ip6:ipv6-icmp", ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply}
}

// listen prefers the kind of socket that needs no privilege.
func (f icmpFamily) listen(addr netip.Addr) (*icmp.PacketConn, net.Addr, error) {
	if conn, err := icmp.ListenPacket(f.datagram, ""); err == nil {
		return conn, &net.UDPAddr{IP: addr.AsSlice(), Zone: addr.Zone()}, nil
	}
	conn, err := icmp.ListenPacket(f.raw, "")
	if errors.Is(err, os.ErrPermission) {
		err = errNoICMP
	}
	return conn, &net.IPAddr{IP: addr.AsSlice(), Zone: addr.Zone()}, err
}

// echo sends requests to addr until one is answered or ctx ends.
func echo(ctx context.Context, addr netip.Addr) error {
	family := familyOf(addr)
	conn, to, err := family.listen(addr)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	// A raw socket sees the replies to everyone, so ours are known by their payload.
	payload := []byte(rand.Text())
	for sequence := 1; ; sequence++ {
		request := icmp.Message{Type: family.request, Body: &icmp.Echo{ID: os.Getpid(), Seq: sequence, Data: payload}}
		packet, err := request.Marshal(nil)
		if err != nil {
			return err
		}
		if _, err := conn.WriteTo(packet, to); err != nil {
			return err
		}
		if err := family.awaitReply(conn, payload); !errors.Is(err, os.ErrDeadlineExceeded) {
			return err
		}
	}
}

func (f icmpFamily) awaitReply(conn *icmp.PacketConn, payload []byte) error {
	if err := conn.SetReadDeadline(time.Now().Add(echoAgainAfter)); err != nil {
		return err
	}
	packet := make([]byte, 256)
	for {
		n, _, err := conn.ReadFrom(packet)
		if err != nil {
			return err
		}
		message, err := icmp.ParseMessage(f.reply.Protocol(), packet[:n])
		if err != nil || message.Type != f.reply {
			continue
		}
		if body, ok := message.Body.(*icmp.Echo); ok && bytes.Equal(body.Data, payload) {
			return nil
		}
	}
}
