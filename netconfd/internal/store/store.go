// Package store keeps the running and startup datastores on disk.
//
// They share one journal. Each Save appends what has changed and waits for one
// fsync; when enough has piled up, the journal is rewritten as one record.
//
// A confirmed commit that is still pending is never saved. That is all it takes
// for a restart, however abrupt, to revert it.
package store

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/yang"
)

const (
	journalName = "datastores"
	// compactionSlack keeps a small configuration from being rewritten often.
	compactionSlack = 1 << 20
)

// A Store is an open state directory. It is safe for concurrent use.
type Store struct {
	schema *yang.Schema
	logger *slog.Logger
	lock   *os.File

	mu        sync.Mutex
	journal   journal
	saved     datastores
	postponed int64 // a compaction failed; the next waits for this size
	closed    bool
}

// Open locks dir, which it creates if need be, and reads the datastores. It
// fails, and changes nothing, if they are damaged or do not fit the schema.
func Open(dir string, schema *yang.Schema, logger *slog.Logger) (*Store, error) {
	return open(dir, schema, logger, openOnDisk)
}

func open(dir string, schema *yang.Schema, logger *slog.Logger, openFile openFunc) (*Store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("create the state directory: %w", err)
	}
	lock, err := lockDir(dir)
	if err != nil {
		return nil, err
	}
	empty := tree.Empty(schema)
	s := &Store{
		schema: schema, logger: logger, lock: lock,
		journal: journal{path: filepath.Join(dir, journalName), open: openFile},
		saved:   datastores{running: empty, startup: empty},
	}
	if err := s.load(); err != nil {
		_, _ = s.journal.close(), unlock(lock)
		return nil, fmt.Errorf("the store %s cannot be used: %w", s.journal.path, err)
	}
	return s, nil
}

func (s *Store) load() error {
	f, err := os.Open(s.journal.path)
	if errors.Is(err, fs.ErrNotExist) {
		return s.create()
	}
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	payloads, end, err := parseJournal(f, info.Size())
	if err != nil {
		return err
	}
	for _, payload := range payloads {
		if err := s.saved.replay(s.schema, payload); err != nil {
			return fmt.Errorf("it does not fit the loaded modules: %w. "+
				"Start with the modules that it was written with, remove that data, and stop netconfd in an orderly way", err)
		}
	}
	if end < info.Size() {
		s.logger.Warn("dropping a write that was interrupted before it was acknowledged", "store", s.journal.path, "bytes", info.Size()-end)
	}
	_ = os.Remove(s.journal.scratchPath()) // of an interrupted compaction, if any
	return s.journal.resume(payloads, end)
}

func (s *Store) create() error {
	if target, err := os.Readlink(s.journal.path); err == nil {
		return fmt.Errorf("it is a link to %s, which does not exist", target)
	}
	if err := s.journal.rewrite(s.saved.snapshot); err != nil {
		return err
	}
	// The state directory may be new too. Its parent need not be readable.
	_ = s.journal.syncDir(filepath.Dir(filepath.Dir(s.journal.path)))
	return nil
}

// Running returns the running configuration that was last saved.
func (s *Store) Running() *tree.Node {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.saved.running
}

// Startup returns the startup configuration that was last saved.
func (s *Store) Startup() *tree.Node {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.saved.startup
}

// Save puts both datastores on disk, or after an error neither. It costs what
// they do not share with those that were last saved.
func (s *Store) Save(running, startup *tree.Node) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return fs.ErrClosed
	}
	next := datastores{running: running, startup: startup}
	if !tree.Equal(s.saved.running, running) || s.saved.startup != startup {
		if err := s.append(s.saved.delta(next)); err != nil {
			return err
		}
	}
	s.saved = next
	s.compactIfDue()
	return nil
}

func (s *Store) append(record payload) error {
	if s.journal.unsure {
		if err := s.journal.rewrite(s.saved.snapshot); err != nil {
			return err
		}
	}
	return s.journal.append(record)
}

// compactIfDue waits until the journal is twice its largest record, so a rewrite
// costs no more than the appends before it, and a bulk load does not cause one.
func (s *Store) compactIfDue() {
	if s.journal.size < max(2*s.journal.largest+compactionSlack, s.postponed) {
		return
	}
	s.postponed = 0
	if !s.compact() {
		s.postponed = s.journal.size + compactionSlack
	}
}

// compact may fail without harm: the journal has everything.
func (s *Store) compact() bool {
	err := s.journal.rewrite(s.saved.snapshot)
	if err != nil {
		s.logger.Warn("the store could not be compacted", "error", err)
	}
	return err == nil
}

// Close releases the directory. It compacts first, so that deleted data, and the
// need for the modules that describe it, do not linger in old records.
func (s *Store) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil
	}
	s.closed = true
	if s.journal.records > 1 || s.journal.unsure {
		s.compact()
	}
	return errors.Join(s.journal.close(), unlock(s.lock))
}
