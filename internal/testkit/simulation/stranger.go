package simulation

import (
	"fmt"
	"time"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// The interfaces that a stranger creates, in the candidate and in running.
const (
	draftName = "draft"
	keptName  = "kept"
)

// stay is how long a stranger keeps a draft or a lock.
const stay = 25 * time.Second

// enter opens a session beside the links, so that no fault or Effect touches
// it. It returns nil while the router boots.
func (r *Router) enter(user string) *device.Session {
	s, err := new(device.Dialer).Attach(r.world.ctx, device.Target{Name: r.name}, r.dial(user, func() {}))
	if err != nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.strangers[s.ID()] = true
	return s
}

// Visit gives do a stranger's session, unless the router is booting.
func (r *Router) Visit(do func(*device.Session)) {
	if s := r.enter(stranger); s != nil {
		defer s.Close()
		do(s)
	}
}

// edit reports whether the router let a stranger make an edit.
func (r *Router) edit(s *device.Session, store device.Datastore, config string) bool {
	content, err := xmltree.ParseAll([]byte(config))
	r.world.must(err)
	if err = s.EditConfig(r.world.ctx, store, content); err != nil {
		r.world.note(err.Error())
	}
	return err == nil
}

func (r *Router) strangerEdits(config string) {
	r.Visit(func(s *device.Session) { r.edit(s, device.Running, config) })
}

func (r *Router) strangerDrafts() {
	r.Visit(func(s *device.Session) {
		if r.edit(s, device.Candidate, fmt.Sprintf(interfaceFormat, draftName)) {
			r.world.later(stay, func() { r.Visit(func(s *device.Session) { _ = s.DiscardChanges(r.world.ctx) }) })
		}
	})
}

// strangerLocks takes what locks it can, in a session whose id is at least id.
// It logs in with Belay's own account, which makes it harder to tell apart.
func (r *Router) strangerLocks(id uint32) {
	s := r.enter(belay)
	for s != nil && s.ID() < id {
		s.Close()
		s = r.enter(belay)
	}
	if s == nil {
		return
	}
	for _, store := range s.LockOrder() {
		_ = s.Lock(r.world.ctx, store)
	}
	r.world.later(stay, s.Close)
}
