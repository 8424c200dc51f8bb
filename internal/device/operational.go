package device

import (
	"context"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// Ask sends an operational request, such as Junos's <get-bgp-summary-information>.
// It returns the children of the reply, or those of its <data> if that is all.
// The caller sees to it that the request changes nothing.
func (s *Session) Ask(ctx context.Context, request *xmltree.Element) (answer []*xmltree.Element, err error) {
	err = s.inTurn(ctx, "check", func(ctx context.Context) error { // a user's name for it would be a metric's label
		r, err := s.roundTrip(ctx, request)
		if err != nil {
			return err
		}
		if _, more := attribute(r.Element, "set-id"); more {
			return s.badReply(request, "comes in pages. Ask for less")
		}
		for _, e := range r.Children {
			if e.Name != "rpc-error" { // a warning
				answer = append(answer, e)
			}
		}
		if len(answer) == 1 && answer[0].Name == "data" {
			answer = answer[0].Children
		}
		return nil
	})
	return answer, err
}
