//go:build linux

package linux

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

const (
	journalName    = "kernel-undo"
	journalVersion = 1
)

// A journal holds the notes of the changes that can still be reverted, oldest
// first. Its file exists only while there are some. It is never synced: what a
// power failure would take from it, it takes from the kernel too.
type journal struct {
	path   string // empty for memory only
	loaded bool
	notes  []*note
}

type journalFile struct {
	Version int
	// Kernel tells apart boots and network namespaces. Notes are of no use in another.
	Kernel string
	// Checksum keeps a damaged message from being taken apart, or sent to the kernel.
	Checksum uint32
	Notes    json.RawMessage
}

func newJournal(stateDir string) journal {
	if stateDir == "" {
		return journal{loaded: true}
	}
	return journal{path: filepath.Join(stateDir, journalName)}
}

func kernelIdentity() string {
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	var cookie uint64 // Before Linux 5.14 it stays zero.
	if socket, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE); err == nil {
		cookie, _ = unix.GetsockoptUint64(socket, unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
		_ = unix.Close(socket)
	}
	return fmt.Sprintf("%s %d", bytes.TrimSpace(boot), cookie)
}

// load reads the file once. It removes one that is of no use.
func (j *journal) load() error {
	if j.loaded {
		return nil
	}
	j.loaded = true
	err := j.read()
	if err != nil {
		j.notes, err = nil, fmt.Errorf("%s: %w", j.path, err)
	}
	if len(j.notes) == 0 {
		return errors.Join(err, j.save())
	}
	return nil
}

func (j *journal) read() error {
	data, err := os.ReadFile(j.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	var file journalFile
	if err == nil {
		err = json.Unmarshal(data, &file)
	}
	switch {
	case err != nil:
		return err
	case file.Kernel != kernelIdentity():
		return nil
	case file.Version != journalVersion:
		return fmt.Errorf("it has format %d, and this netconfd reads %d", file.Version, journalVersion)
	case file.Checksum != crc32.ChecksumIEEE(file.Notes):
		return errors.New("it fails its checksum")
	}
	return json.Unmarshal(file.Notes, &j.notes)
}

func (j *journal) save() error {
	if j.path == "" {
		return nil
	}
	if len(j.notes) == 0 {
		if err := os.Remove(j.path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	}
	notes, err := json.Marshal(j.notes)
	if err != nil {
		return err
	}
	data, err := json.Marshal(journalFile{journalVersion, kernelIdentity(), crc32.ChecksumIEEE(notes), notes})
	if err != nil {
		return err
	}
	scratch := j.path + ".new"
	if err := os.WriteFile(scratch, data, 0o600); err != nil {
		_ = os.Remove(scratch)
		return err
	}
	return os.Rename(scratch, j.path)
}

// push keeps the note in memory even if it cannot be saved.
func (j *journal) push(n *note) error {
	j.notes = append(j.notes, n)
	return j.save()
}

// take removes from memory, and returns, the notes from one on and all that are owed.
func (j *journal) take(first int) (taken []*note) {
	var kept []*note
	for i, n := range j.notes {
		if i >= first || n.Owed {
			taken = append(taken, n)
		} else {
			kept = append(kept, n)
		}
	}
	j.notes = kept
	return taken
}
