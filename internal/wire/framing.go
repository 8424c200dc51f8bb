package wire

import "errors"

// Framing is a way to delimit messages on a stream.
type Framing int

const (
	// EndOfMessage ends each message with "]]>]]>" (RFC 6242, 4.3). Every
	// session starts with it, for the hello.
	EndOfMessage Framing = iota
	// Chunked prefixes pieces with their length (RFC 6242, 4.2). It follows
	// the hellos when both name base:1.1.
	Chunked
)

const (
	endOfMessage = "]]>]]>"
	endOfChunks  = "\n##\n"
)

var (
	// ErrTooBig is wrapped by the error for a message past a Reader's limit.
	ErrTooBig = errors.New("message too big")
	// ErrDropped is the error for a message that a Reader was told not to keep.
	ErrDropped = errors.New("no room for the message")
	// ErrFraming is wrapped by the error for bytes that break the framing.
	ErrFraming = errors.New("bad NETCONF framing")
)
