package wire_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/belay-netconf/belay/internal/wire"
)

func TestDroppedMessageKeepsThePlaceInTheStream(t *testing.T) {
	const room, limit = 10, 30_000
	messages := []struct {
		text string
		err  error
	}{
		{"0123456789", nil},
		{"0123456789a", wire.ErrDropped},
		{"<" + strings.Repeat("#1\n]]>]]", 3000) + "x", wire.ErrDropped},
		{"<a/>", nil},
		{strings.Repeat("x", limit+1), wire.ErrTooBig},
	}
	for name, framing := range framings {
		var stream bytes.Buffer
		w := wire.NewWriter(&stream)
		w.SetFraming(framing)
		for _, m := range messages {
			if err := w.WriteMessage([]byte(m.text)); err != nil {
				t.Fatal(err)
			}
		}
		for _, in := range []io.Reader{bytes.NewReader(stream.Bytes()), iotest.OneByteReader(bytes.NewReader(stream.Bytes()))} {
			r := wire.NewReader(in, limit)
			r.SetFraming(framing)
			r.SetKeep(func(size int) bool { return size <= room })
			for i, m := range messages {
				if got, err := r.ReadMessage(); !errors.Is(err, m.err) || err == nil && string(got) != m.text {
					t.Errorf("%s, message %d: got %.20q and %v, want %v", name, i, got, err, m.err)
				}
			}
		}
	}
}
