package device

import (
	"context"
	"regexp"

	"github.com/belay-netconf/belay/internal/wire"
)

// CanSave reports whether [Session.SaveToStartup] has a way to do it.
func (s *Session) CanSave() bool { return s.capabilities.Startup || s.dialect.saveRPC != nil }

var failedResult = regexp.MustCompile(`(?i)fail|error|unable|unsuccess|denied|in progress`)

// SaveToStartup makes running the configuration that the device starts with.
func (s *Session) SaveToStartup(ctx context.Context) error {
	switch {
	case s.capabilities.Startup:
		return s.command(ctx, element("copy-config", datastore("target", Startup), datastore("source", Running)))
	case s.dialect.saveRPC == nil:
		return s.notOffered("saving to startup", ":startup")
	}
	// A vendor's own rpc may answer with a sentence in place of <ok/> or an error.
	request := s.dialect.saveRPC()
	return s.inTurn(ctx, request.Name, func(ctx context.Context) error {
		r, err := s.roundTrip(ctx, request)
		if err != nil || r.Child("ok") != nil {
			return err
		}
		switch result := r.ChildText("result") + r.Child("output").ChildText("result"); {
		case result == "":
			return s.badReply(request, "has neither <ok/> nor a result")
		case failedResult.MatchString(result):
			return &RefusedError{Device: s.name, Operation: request.Name, Errors: []*wire.Error{{Tag: wire.TagOperationFailed, Message: result}}}
		}
		return nil
	})
}
