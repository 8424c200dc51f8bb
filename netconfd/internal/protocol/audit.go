package protocol

import (
	"encoding/json"
	"errors"
	"io"
	"iter"
	"log/slog"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/yang"
	"github.com/belay-netconf/belay/netconfd/internal/datastore"
)

// auditLog writes who did what, one JSON object a line. It never holds a value or a token.
type auditLog struct {
	clock clockwork.Clock
	log   *slog.Logger

	mu  sync.Mutex
	out io.Writer // may be nil
}

type auditEntry struct {
	Time      time.Time `json:"time"`
	User      string    `json:"user,omitempty"` // absent for the server itself
	Session   uint32    `json:"session,omitempty"`
	Source    string    `json:"source,omitempty"`
	Operation string    `json:"operation"`
	Denied    bool      `json:"denied,omitempty"`
	Path      string    `json:"path,omitempty"` // that was denied
	Datastore string    `json:"datastore,omitempty"`
	Event     string    `json:"event,omitempty"`
	Action    string    `json:"action,omitempty"`
	Victim    uint32    `json:"victim,omitempty"`
	Note      string    `json:"note,omitempty"`

	// changes is written last, as the member "changes".
	changes iter.Seq[tree.Change]
}

type auditChange struct {
	Kind tree.ChangeKind `json:"kind"`
	Path string          `json:"path"`
}

func (a *auditLog) change(change datastore.Change) {
	a.record(change.By, auditEntry{Operation: change.Operation, Datastore: change.Datastore.String(), changes: tree.Changes(change.Before, change.After)})
}

// auditPath leaves out the value in which the path of a leaf-list entry ends.
func auditPath(path tree.Path) string {
	if node := path.Schema(); node.Kind == yang.LeafList {
		path = path[:len(path)-1].Child(node)
	}
	return path.String()
}

// refusal records a call that failed with err, if that was for lack of rights.
func (a *auditLog) refusal(c *call, err error) {
	if c.errors[len(c.errors)-1].Tag != wire.TagAccessDenied {
		return
	}
	entry := auditEntry{Operation: c.op.Name, Denied: true}
	if faults, ok := errors.AsType[tree.Errors](err); ok {
		entry.Path = auditPath(faults[len(faults)-1].Path)
	}
	a.record(c.Session, entry)
}

func (a *auditLog) record(by *datastore.Session, entry auditEntry) {
	if a.out == nil {
		return
	}
	if by != nil {
		entry.User, entry.Session, entry.Source = by.User, by.ID, host(by.Addr)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	entry.Time = a.clock.Now().UTC()
	if err := entry.writeTo(a.out); err != nil {
		a.log.Error("cannot write the audit log", "error", err)
	}
}

// writeTo writes a line with one call, unless it is longer than a buffer.
func (entry auditEntry) writeTo(out io.Writer) error {
	const bufferSize = 1 << 20
	line, err := json.Marshal(entry)
	if err != nil {
		return err
	}
	if entry.changes != nil {
		line = append(line[:len(line)-len("}")], `,"changes":[`...)
		separator := ""
		for edit := range entry.changes {
			change, _ := json.Marshal(auditChange{edit.Kind, auditPath(edit.Path)}) // strings cannot fail
			if line, separator = append(append(line, separator...), change...), ","; len(line) > bufferSize {
				if _, err := out.Write(line); err != nil {
					return err
				}
				line = line[:0]
			}
		}
		line = append(line, "]}"...)
	}
	_, err = out.Write(append(line, '\n'))
	return err
}
