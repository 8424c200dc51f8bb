package wire

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"

	"github.com/belay-netconf/belay/internal/budget"
)

const (
	readBuffer = 4 << 10
	// maxPadding bounds the white space that is skipped before a message.
	maxPadding = 4 << 10
)

var (
	chunkHeader   = regexp.MustCompile(`^#[1-9][0-9]{0,9}\n`)
	partialHeader = regexp.MustCompile(`^#[0-9]{0,10}$`)
)

// A Reader splits a stream into messages. What it has read ahead stays
// available when the framing changes, so a peer may send its hello and its
// first rpcs in one write. A Reader is for one goroutine.
type Reader struct {
	in      *bufio.Reader
	framing Framing
	limit   int
	keep    func(size int) bool
	claim   *budget.Claim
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

// SetClaim has the memory for messages taken from a claim. A refusal is like a no from SetKeep's function.
func (r *Reader) SetClaim(c *budget.Claim) { r.claim = c }

// ReadMessage returns the next message, which the caller may keep. White space
// between messages is skipped.
//
// The error is io.EOF if the stream ends between messages and
// io.ErrUnexpectedEOF if it ends inside one. ErrTooBig and ErrFraming come as
// soon as they are certain, without waiting for the rest of the message. The
// place in the stream is lost with any error but ErrDropped, so later calls repeat it.
// Beside ErrDropped come the first bytes of the message, if any were kept.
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
	msg := gatherer{keep: r.keep, claim: r.claim}
	defer msg.release()
	err := read(&msg)
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if r.err = err; err != nil {
		return nil, err
	}
	return msg.join()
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

func (r *Reader) readDelimited(msg *gatherer) error {
	for {
		// What could be the start of the delimiter stays in the buffer, until more has come.
		ready, _ := r.in.Peek(r.in.Buffered()) // cannot fail: the bytes are there
		if msg.size == 0 && len(ready) > 0 && ready[0] == '#' {
			if chunkHeader.Match(ready) {
				return fmt.Errorf("%w: got a chunk, but messages end with %s until both hellos have named base:1.1",
					ErrFraming, endOfMessage)
			}
			if partialHeader.Match(ready) {
				ready = nil
			}
		}
		text, _, found := bytes.Cut(ready, []byte(endOfMessage))
		if !found {
			text = text[:max(len(text)-len(endOfMessage)+1, 0)]
		}
		if len(text) > r.limit-msg.size {
			return r.tooBig()
		}
		if err := msg.readFrom(r.in, len(text)); err != nil {
			return err
		}
		if found {
			_, err := r.in.Discard(len(endOfMessage))
			return err
		}
		if _, err := r.in.Peek(r.in.Buffered() + 1); err != nil {
			return err
		}
	}
}

func (r *Reader) readChunks(msg *gatherer) error {
	if err := r.expect("#", "at the start of a message; both hellos named base:1.1, so it must come in chunks"); err != nil {
		return err
	}
	for {
		size, err := r.readChunkSize()
		switch {
		case err != nil:
			return err
		case size == 0 && msg.size == 0:
			return fmt.Errorf("%w: a message ends before its first chunk", ErrFraming)
		case size == 0:
			return nil
		case size > int64(r.limit-msg.size):
			return r.tooBig()
		}
		if err := msg.readFrom(r.in, int(size)); err != nil {
			return err
		}
		if err := r.expect("\n#", "after a chunk; its size must count bytes, not characters"); err != nil {
			return err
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
