package xmltree

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

// windowSize is how much of a stream is parsed at a time, unless a tag and its text are longer.
const windowSize = 64 << 10

// Stream shows a sequence of elements to o.Sink without holding their text. An element that the sink does not
// keep is overwritten. It is for what [Append] wrote: UTF-8, with no "<" in a comment or a CDATA section.
func (o Options) Stream(in io.Reader) error {
	p := o.newParser()
	p.reuse = true
	p.allowRewind()
	buf := make([]byte, 0, 512)
	for ended := false; !ended; {
		n, err := io.ReadFull(in, buf[len(buf):cap(buf)])
		if ended = errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF); err != nil && !ended {
			return err
		}
		buf = buf[:len(buf)+n]
		cut := len(buf)
		if !ended {
			cut = max(bytes.LastIndexByte(buf, '<'), 0)
		}
		p.currentLine()
		p.pos, p.linePos = 0, 0
		if p.src, err = clean(buf[:cut], o.Lenient); err != nil {
			return err
		}
		if err := p.scan(); err != nil {
			return err
		}
		if buf = append(buf[:0], buf[cut:]...); !ended && cap(buf)-len(buf) < windowSize/2 {
			buf = slices.Grow(buf, max(len(buf), windowSize))
		}
	}
	if err := p.checkClosed(); err != nil {
		return err
	}
	return nil
}
