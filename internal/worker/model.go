package worker

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"unicode/utf8"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/snapshot"
)

// modelPage is how much YANG goes into one answer. It compresses to a tenth or so, and a Secret holds 1 MiB.
const modelPage = 3 << 20

// readModel returns a page of a device's modules, for a twin.
func (p *Pool) readModel(ctx context.Context, session *device.Session, request SnapshotRequest) (*snapshot.Model, error) {
	var at snapshot.Position
	if err := json.Unmarshal(request.Model, &at); err != nil || at.Module < 0 || at.Offset < 0 {
		return nil, errors.New("the request names no page of the modules")
	}
	library := schema.Library{Cache: p.schemas, Catalog: schema.CatalogOf(session), Supplied: request.Modules}
	all, err := library.Everything(ctx)
	if err != nil {
		return nil, err
	}
	page := &snapshot.Model{Listing: fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, all)))}
	page.Dialect, page.Disable = imitationOf(session)
	read := library.Reader()
	for room := modelPage; at.Module < len(all); at = (snapshot.Position{Module: at.Module + 1}) {
		m := all[at.Module]
		text, err := read(ctx, m)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("fetching the module %s: %w", m.Name, err)
		}
		text = text[min(at.Offset, len(text)):]
		end := min(room, len(text))
		for end > 0 && end < len(text) && !utf8.RuneStart(text[end]) {
			end--
		}
		part := snapshot.Module{Name: m.Name, Revision: m.Revision, Text: text[:end], ImportOnly: m.ImportOnly}
		if m.StatesFeatures {
			part.Features = append([]string{}, strings.Fields(m.Features)...)
		}
		if page.Modules, room = append(page.Modules, part), room-end; end < len(text) {
			page.Next = &snapshot.Position{Module: at.Module, Offset: at.Offset + end}
			break
		}
	}
	return page, nil
}

// imitationOf returns the dialect and the disabled capabilities with which netconfd comes closest to a device.
func imitationOf(session *device.Session) (dialect string, disable []string) {
	c := session.Capabilities()
	for _, capability := range []struct {
		name    string
		offered bool
	}{
		{"writable-running", c.WritableRunning},
		{"candidate", c.Candidate},
		{"confirmed-commit", c.ConfirmedCommit10 || c.ConfirmedCommit11},
		{"confirmed-commit-1.1", c.ConfirmedCommit11},
		{"startup", c.Startup},
		{"checkpoint", c.Checkpoint},
	} {
		if !capability.offered {
			disable = append(disable, capability.name)
		}
	}
	return session.Dialect().Imitation, disable
}
