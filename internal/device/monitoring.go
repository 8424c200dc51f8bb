package device

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// Schema is a YANG module or submodule that the device can send.
type Schema struct {
	Name, Revision, Namespace string
}

// Schemas lists what [Session.GetSchema] can fetch (RFC 6022 section 2.1.3).
func (s *Session) Schemas(ctx context.Context) ([]Schema, error) {
	list, err := s.netconfState(ctx, "schemas")
	if err != nil {
		return nil, err
	}
	var schemas []Schema
	for _, e := range list.ChildrenNamed("schema") {
		if format := e.ChildText("format"); format == "yang" || strings.HasSuffix(format, ":yang") {
			schemas = append(schemas, Schema{
				Name:      strings.Clone(e.ChildText("identifier")),
				Revision:  strings.Clone(e.ChildText("version")),
				Namespace: strings.Clone(e.ChildText("namespace")),
			})
		}
	}
	return schemas, nil
}

// GetSchema returns the YANG text of a module. The revision may be empty if the device has only one.
// It is tried even where the hello does not offer it: some devices answer all the same.
func (s *Session) GetSchema(ctx context.Context, name, revision string) (string, error) {
	// The format is left to its default, yang: devices disagree on how to spell it.
	request := xmltree.New(wire.NSMonitoring, "get-schema", xmltree.NewText(wire.NSMonitoring, "identifier", name))
	if revision != "" {
		request.Add(xmltree.NewText(wire.NSMonitoring, "version", revision))
	}
	var text string
	err := s.inTurn(ctx, request.Name, func(ctx context.Context) error {
		data, err := s.readPages(ctx, request)
		if err != nil {
			return err
		}
		if text = data.Text; data.Value() == "" {
			return s.badReply(request, fmt.Sprintf("has no text for %q", name))
		}
		return nil
	})
	return text, err
}

// Identity returns who has the session with this id, from where and since when,
// or "" if there is no such session. Ids are reused after a reboot, identities
// are not: compare with a recorded one before KillSession.
func (s *Session) Identity(ctx context.Context, id uint32) (string, error) {
	// Not filtered by id, so that "no such session" differs from "not shown to us".
	list, err := s.netconfState(ctx, "sessions")
	if err != nil {
		return "", err
	}
	var found *xmltree.Element
	seesItself := false
	for _, e := range list.ChildrenNamed("session") {
		listed := parseSessionID(e.ChildText("session-id"))
		seesItself = seesItself || listed == s.id
		if listed == id {
			found = e
		}
	}
	if found == nil && seesItself {
		return "", nil
	}
	since := found.ChildText("login-time")
	if since == "" {
		return "", s.unsupported("telling sessions apart", "netconf-state does not show their login times")
	}
	if t, err := time.Parse(time.RFC3339, since); err == nil {
		since = t.UTC().Format(time.RFC3339Nano) // the change may be to the time zone
	}
	return fmt.Sprintf("%q from %q since %s",
		excerpt(found.ChildText("username")), excerpt(found.ChildText("source-host")), excerpt(since)), nil
}

// KillSession ends another session, which frees its locks and reverts its session-bound commit.
func (s *Session) KillSession(ctx context.Context, id uint32) error {
	return s.command(ctx, element("kill-session", leaf("session-id", strconv.FormatUint(uint64(id), 10))))
}

// netconfState returns one container of /netconf-state, or nil if the device shows none.
func (s *Session) netconfState(ctx context.Context, name string) (*xmltree.Element, error) {
	if !s.capabilities.Monitoring {
		return nil, s.notOffered("listing "+name, "ietf-netconf-monitoring")
	}
	data, err := s.Get(ctx, []*xmltree.Element{xmltree.New(wire.NSMonitoring, "netconf-state", xmltree.New(wire.NSMonitoring, name))})
	return element("data", data...).Child("netconf-state").Child(name), err
}
