package wire

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
)

const (
	readBuffer = 4 << 10
	// maxPadding bounds the white space that is skipped before a message.
	maxPadding = 4 << 10
	// firstGrowth is all the memory that a peer gets by announcing a chunk;
	// more has to be earned by sending it.
	firstGrowth = 64 << 10
)

var chunkHeader = regexp.MustCompile(`^#[1-9][0-9]{0,9}\n`)

// A Reader splits a stream into messages. What it has read ahead stays
// available when the framing changes, so a peer may send its hello and its
// first rpcs in one write. A Reader is for one goroutine.
type Reader struct {
	in      *bufio.Reader
	framing Framing
	limit   int
	keep    func(size int) bool
	err     error
}

// NewReader returns a Reader in EndOfMessage framing that refuses messages of
// more than limit bytes.
func NewReader(r io.Reader, limit int) *Reader {
	return &Reader{in: bufio.NewReaderSize(r, readBuffer), limit: limit}
}

// SetFraming sets the framing of the messages that are not yet returned.
func (r *Reader) SetFraming(f Framing) { r.framing = f }

// SetLimit sets the size limit of the messages that are not yet returned.
func (r *Reader) SetLimit(limit int) { r.limit = limit }

// SetKeep has keep asked, as a message grows, whether there is room for that many
// bytes. After a no, the rest is read without being kept, and the error is ErrDropped.
func (r *Reader) SetKeep(keep func(size int) bool) { r.keep = keep }

func (r *Reader) keeps(size int) bool { return r.keep == nil || r.keep(size) }

// ReadMessage returns the next message, which the caller may keep. White space
// between messages is skipped.
//
// The error is io.EOF if the stream ends between messages and
// io.ErrUnexpectedEOF if it ends inside one. ErrTooBig and ErrFraming come as
// soon as they are certain, without waiting for the rest of the message. The
// place in the stream is lost with any error but ErrDropped, so later calls repeat it.
func (r *Reader) ReadMessage() ([]byte, error) {
	if r.err != nil {
		return nil, r.err
	}
	if r.err = r.skipPadding(); r.err != nil {
		return nil, r.err
	}
	read := r.readDelimited
	if r.framing == Chunked {
		read = r.readChunks
	}
	msg, err := read()
	if errors.Is(err, ErrDropped) {
		return nil, err
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if r.err = err; err != nil {
		return nil, err
	}
	return msg, nil
}

// skipPadding also takes the line feeds that end one chunked message and start
// the next, which is how peers that omit or double them are tolerated.
func (r *Reader) skipPadding() error {
	for range maxPadding {
		c, err := r.in.ReadByte()
		if err != nil {
			return err
		}
		if c != '\n' && c != '\r' && c != ' ' && c != '\t' {
			return r.in.UnreadByte()
		}
	}
	return fmt.Errorf("%w: %d bytes of white space and no message", ErrFraming, maxPadding)
}

func (r *Reader) readDelimited() ([]byte, error) {
	var msg []byte
	dropped, keeping := 0, true
	for {
		if _, err := r.in.Peek(1); err != nil {
			return nil, err
		}
		ready, _ := r.in.Peek(r.in.Buffered()) // cannot fail: the bytes are there
		if i := bytes.Index(ready, []byte(endOfMessage)); i >= 0 {
			ready = ready[:i+len(endOfMessage)]
		}
		had := len(msg)
		msg = append(grow(msg, len(ready)), ready...)
		if keeping && msg[0] == '#' && chunkHeader.Match(msg) {
			return nil, fmt.Errorf("%w: got a chunk, but messages end with %s until both hellos have named base:1.1",
				ErrFraming, endOfMessage)
		}

		// The delimiter may have begun in the previous read.
		from := max(0, had-len(endOfMessage)+1)
		i := bytes.Index(msg[from:], []byte(endOfMessage))
		if i < 0 {
			if dropped+len(msg)-len(endOfMessage) >= r.limit {
				return nil, r.tooBig()
			}
			_, _ = r.in.Discard(len(ready))
			if keeping = keeping && r.keeps(max(0, len(msg)-len(endOfMessage))); !keeping {
				cut := max(0, len(msg)-len(endOfMessage))
				dropped, msg = dropped+cut, append(msg[:0], msg[cut:]...)
			}
			continue
		}
		size := from + i
		if dropped+size > r.limit {
			return nil, r.tooBig()
		}
		_, _ = r.in.Discard(size + len(endOfMessage) - had)
		if !keeping || !r.keeps(size) {
			return nil, ErrDropped
		}
		return msg[:size], nil
	}
}

func (r *Reader) readChunks() ([]byte, error) {
	if err := r.expect("#", "at the start of a message; both hellos named base:1.1, so it must come in chunks"); err != nil {
		return nil, err
	}
	var msg []byte
	total, keeping := 0, true
	for {
		size, err := r.readChunkSize()
		switch {
		case err != nil:
			return nil, err
		case size == 0 && total == 0:
			return nil, fmt.Errorf("%w: a message ends before its first chunk", ErrFraming)
		case size == 0 && !keeping:
			return nil, ErrDropped
		case size == 0:
			return msg, nil
		case size > int64(r.limit-total):
			return nil, r.tooBig()
		}
		total += int(size)
		if keeping = keeping && r.keeps(total); keeping {
			msg, err = r.appendChunk(msg, int(size))
		} else {
			msg = nil
			_, err = r.in.Discard(int(size))
		}
		if err != nil {
			return nil, err
		}
		if err := r.expect("\n#", "after a chunk; its size must count bytes, not characters"); err != nil {
			return nil, err
		}
	}
}

// readChunkSize reads what follows "\n#". It returns 0 for the end of chunks.
func (r *Reader) readChunkSize() (int64, error) {
	var size int64
	for {
		c, err := r.in.ReadByte()
		switch {
		case err != nil:
			return 0, err
		case c == '#' && size == 0, c == '\n' && size > 0:
			return size, nil
		case c < '0' || c > '9' || c == '0' && size == 0:
			return 0, fmt.Errorf("%w: got %q in a chunk size, which is a number from 1 without leading zeros", ErrFraming, c)
		}
		if size = size*10 + int64(c-'0'); size > math.MaxUint32 {
			return 0, fmt.Errorf("%w: a chunk size is above %d", ErrFraming, uint32(math.MaxUint32))
		}
	}
}

func (r *Reader) appendChunk(msg []byte, size int) ([]byte, error) {
	for size > 0 {
		had := len(msg)
		step := min(size, max(firstGrowth, 3*had))
		msg = grow(msg, step)[:had+step]
		if _, err := io.ReadFull(r.in, msg[had:]); err != nil {
			return nil, err
		}
		size -= step
	}
	return msg, nil
}

func (r *Reader) expect(want, where string) error {
	for i := range len(want) {
		c, err := r.in.ReadByte()
		if err != nil {
			return err
		}
		if c != want[i] {
			return fmt.Errorf("%w: got %q instead of %q %s", ErrFraming, c, want[i], where)
		}
	}
	return nil
}

func (r *Reader) tooBig() error {
	return fmt.Errorf("%w: the limit is %d bytes", ErrTooBig, r.limit)
}

// grow makes room for n more bytes by doubling. append alone grows a large
// slice by a quarter, and would copy a large message five times over.
func grow(b []byte, n int) []byte {
	if cap(b)-len(b) >= n {
		return b
	}
	return slices.Grow(b, max(n, len(b)))
}
