package record

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
)

// A Record is stored as gzipped JSON. Fields may be added within a version; a
// change that an older Belay would misread needs a new version, a migration in
// Decode and a sample in testdata.
//
// Version 2 has shared changes, of which version 1 would take each member's part for
// a change of its own. A record of version 1 is one of version 2 as it stands.
const formatVersion = 2

const (
	// MaxStored leaves room for metadata under a Secret's limit of 1 MiB.
	MaxStored = 1000 << 10
	// MaxInflated bounds what a damaged or forged record can cost.
	MaxInflated = 128 << 20
)

// SecretKey is where the Secret named by SecretName holds the Record.
const SecretKey = "record.json.gz"

// SecretName names the Secret that holds a DeviceConfig's Record.
func SecretName(deviceConfig string) string { return fitName("belay-record-" + deviceConfig) }

func fitName(name string) string {
	const longest = 253
	if len(name) <= longest {
		return name
	}
	sum := sha256.Sum256([]byte(name))
	return fmt.Sprintf("%s-%x", strings.TrimRight(name[:longest-17], ".-"), sum[:8])
}

// A gzip.Writer takes about a megabyte to set up.
var gzipWriters = sync.Pool{New: func() any { return gzip.NewWriter(nil) }}

// Encode gives up history, oldest first, until the Record fits. It returns the
// Record as stored.
func Encode(r Record) (*Record, []byte, error) {
	r.Version = formatVersion
	for {
		data, err := compress(&r)
		if err != nil || len(data) <= MaxStored {
			return &r, data, err
		}
		if len(r.History) == 0 {
			return nil, nil, &change.Cause{Reason: v1alpha1.ReasonRecordError, NeedsHelp: true, Message: fmt.Sprintf(
				"the change record is over a Secret's limit of %d KiB, compressed. Split the configuration over several DeviceConfigs",
				MaxStored>>10)}
		}
		r.History = slices.Clone(r.History[:len(r.History)-1])
	}
}

func compress[T *Record | RolloutSpecs](value T) ([]byte, error) {
	var out bytes.Buffer
	zip, _ := gzipWriters.Get().(*gzip.Writer)
	defer gzipWriters.Put(zip)
	zip.Reset(&out)
	text := json.NewEncoder(zip)
	text.SetEscapeHTML(false)
	if err := text.Encode(value); err != nil {
		return nil, err
	}
	err := zip.Close()
	return out.Bytes(), err
}

func inflate(data []byte) ([]byte, error) {
	zip, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(zip, MaxInflated))
}

// Decode reads a stored Record.
func Decode(data []byte) (*Record, error) {
	text, err := inflate(data)
	if err != nil {
		return nil, fmt.Errorf("the record is damaged: %w", err)
	}
	r := &Record{}
	if err = json.Unmarshal(text, r); err != nil {
		// A newer format may fail to decode before its version has been reached.
		_ = json.Unmarshal(text, &struct{ Version *int }{&r.Version})
	}
	switch {
	case r.Version > formatVersion:
		return nil, fmt.Errorf("the record has format version %d, and this Belay reads up to %d. Run the newer Belay that wrote it",
			r.Version, formatVersion)
	case err != nil:
		return nil, fmt.Errorf("the record is damaged: %w", err)
	case r.Version < 1:
		return nil, fmt.Errorf("the record is damaged: it has format version %d", r.Version)
	case r.Last.lacksCause(), r.Plan.lacksCause(), r.Decided != nil && r.Decided.End.lacksCause(),
		slices.ContainsFunc(r.History, func(e Entry) bool { return e.lacksCause() }):
		return nil, errors.New("the record is damaged: a change in it failed without a cause")
	}
	return r, nil
}

// lacksCause reports an entry that could not be described.
func (e *Entry) lacksCause() bool {
	return e != nil && e.Cause == nil && !e.Kept() && e.Result != change.Planned
}
