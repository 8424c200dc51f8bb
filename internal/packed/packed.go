// Package packed keeps large values small while nothing uses them. An operator holds
// each DeviceConfig's configuration, ledger and history for as long as it runs, and
// needs them for a moment every few minutes.
package packed

import (
	"bytes"
	"compress/flate"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Text is a compressed string. The zero value is the empty one, and in JSON it is an ordinary string.
type Text struct {
	deflated string
	size     int
}

// A compressor takes about a megabyte to set up, and a decompressor 40 KB.
var (
	compressors = sync.Pool{New: func() any {
		w, _ := flate.NewWriter(nil, flate.BestSpeed) // the level is valid
		return w
	}}
	decompressors = sync.Pool{New: func() any { return flate.NewReader(nil) }}
)

// Pack compresses text, and does not keep it.
func Pack(text []byte) Text {
	if len(text) == 0 {
		return Text{}
	}
	var out bytes.Buffer
	w, _ := compressors.Get().(*flate.Writer)
	defer compressors.Put(w)
	w.Reset(&out)
	_, _ = w.Write(text) // a Buffer takes everything
	_ = w.Close()
	return Text{out.String(), len(text)}
}

// Bytes returns a copy of the text.
func (t Text) Bytes() []byte {
	if t.size == 0 {
		return nil
	}
	r, _ := decompressors.Get().(interface {
		io.Reader
		flate.Resetter
	})
	defer decompressors.Put(r)
	text := make([]byte, t.size)
	_ = r.Reset(strings.NewReader(t.deflated), nil) // only Pack makes what is read here
	_, _ = io.ReadFull(r, text)
	return text
}

func (t Text) String() string { return string(t.Bytes()) }

// Len is the length of the text.
func (t Text) Len() int { return t.size }

// IsZero reports whether the text is empty.
func (t Text) IsZero() bool { return t.size == 0 }

// MarshalText implements encoding.TextMarshaler.
func (t Text) MarshalText() ([]byte, error) { return t.Bytes(), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (t *Text) UnmarshalText(text []byte) error {
	*t = Pack(text)
	return nil
}

// holdFor covers the planning of one change.
const holdFor = 3 * time.Second

// Recent holds the unpacked form of a value for a few seconds. It is safe for concurrent use.
type Recent[T any] struct{ held atomic.Pointer[T] }

// Hold keeps a value that was just made.
func (r *Recent[T]) Hold(value *T) {
	r.held.Store(value)
	time.AfterFunc(holdFor, func() { r.held.Store(nil) })
}

// Get returns the value that is held, or else makes it again. It must not be changed.
func (r *Recent[T]) Get(unpack func() *T) *T {
	value := r.held.Load()
	if value == nil {
		value = unpack()
		r.Hold(value)
	}
	return value
}
