package fill

import (
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strings"

	"github.com/belay-netconf/belay/internal/source"
)

var (
	hostText = regexp.MustCompile(`^[\p{L}0-9._-]+$`)
	portText = regexp.MustCompile(`^[0-9]{1,5}$`)
)

// whole returns the name in a text that is one placeholder and no more.
func whole(text string) (name string, ok bool) {
	match := source.Placeholder.FindStringSubmatch(text)
	if match == nil || match[0] != text {
		return "", false
	}
	return match[1], true
}

func isIPv6(text string) bool {
	addr, err := netip.ParseAddr(text)
	return err == nil && addr.Is6() && addr.Zone() == ""
}

// Host fills a name or an IP address.
func (f *Filler) Host(text string) (string, error) {
	_, alone := whole(text)
	return f.expand(text, func(name, value string) (string, error) {
		if !hostText.MatchString(value) && (!alone || !isIPv6(value)) {
			return "", fmt.Errorf("the value for ${%s} is not a host's name or an IP address. Give it without a port or a prefix length", name)
		}
		return value, nil
	}, nil)
}

// Address fills host or host:port, and puts an IPv6 address in brackets. A value
// that stands for the whole address may have a port.
func (f *Filler) Address(text string) (string, error) {
	if !hasPlaceholder(text) {
		return text, nil
	}
	if name, ok := whole(text); ok {
		value, err := f.lookUp(name)
		if err != nil {
			return "", err
		}
		if host, port, err := net.SplitHostPort(value); err == nil && (hostText.MatchString(host) || isIPv6(host)) && portText.MatchString(port) {
			return net.JoinHostPort(host, port), nil
		}
	}

	host, port := text, ""
	if i := strings.LastIndex(text, ":"); i > strings.LastIndex(text, "]") {
		host, port = text[:i], text[i:]
	}
	host, err := f.Host(strings.TrimSuffix(strings.TrimPrefix(host, "["), "]"))
	if err != nil {
		return "", err
	}
	if strings.Contains(host, ":") {
		host = "[" + host + "]"
	}
	port, err = f.expand(port, func(name, value string) (string, error) {
		if !portText.MatchString(value) {
			return "", fmt.Errorf("the value for ${%s} is not a port", name)
		}
		return value, nil
	}, nil)
	return host + port, err
}

// urlParts splits a URL into scheme, user, address, path and the rest. A
// placeholder holds none of the characters between them.
var urlParts = regexp.MustCompile(`(?s)^([a-z]+://)([^/?#]*@)?([^/?#]*)([^?#]*)(.*)$`)

// URL fills a URL, with each value escaped for the part that it is in.
func (f *Filler) URL(text string) (string, error) {
	parts := urlParts.FindStringSubmatch(text)
	if parts == nil || !hasPlaceholder(text) {
		return text, nil
	}
	for i, fill := range []func(string) (string, error){f.escaped, f.Address, f.path, f.escaped} {
		var err error
		if parts[2+i], err = fill(parts[2+i]); err != nil {
			return "", err
		}
	}
	return strings.Join(parts[1:], ""), nil
}

// escaped leaves only the characters that mean nothing anywhere in a URL (RFC 3986, section 2.3).
func (f *Filler) escaped(text string) (string, error) {
	return f.expand(text, escapedBy(func(value string) string { return strings.ReplaceAll(url.QueryEscape(value), "+", "%20") }), nil)
}

func (f *Filler) path(text string) (string, error) {
	segments := strings.Split(text, "/")
	for i, written := range segments {
		var err error
		if segments[i], err = f.escaped(written); err != nil {
			return "", err
		}
		if s := segments[i]; s != written && (s == "" || s == "." || s == "..") {
			return "", fmt.Errorf("the value for %s is empty or only dots, which would make the path another one", written)
		}
	}
	return strings.Join(segments, "/"), nil
}
