package devicetest

import (
	"fmt"
	"io"
	"strings"

	"github.com/belay-netconf/belay/internal/wire"
)

// Answer is what the device does with one request.
type Answer func(*Call)

// Call is a request and the means to answer it. Its writes ignore errors: a
// client that has left is for the test to notice.
type Call struct {
	Request
	MessageID string

	stream  io.ReadWriteCloser
	out     *wire.Writer
	chunked bool
}

// Send sends one message, framed. $ID in it stands for the request's message-id.
func (c *Call) Send(message string) {
	_ = c.out.WriteMessage([]byte(strings.ReplaceAll(message, "$ID", c.MessageID)))
}

// sendPart sends text as part of a message that does not end.
func (c *Call) sendPart(text string) error {
	if c.chunked {
		text = fmt.Sprintf("\n#%d\n%s", len(text), text)
	}
	_, err := io.WriteString(c.stream, text)
	return err
}

// OK answers <ok/>.
func OK(c *Call) { Reply("<ok/>")(c) }

// Reply answers with body inside a proper <rpc-reply>.
func Reply(body string) Answer {
	return Message(`<rpc-reply xmlns="` + wire.NSBase + `" message-id="$ID">` + body + `</rpc-reply>`)
}

// Data answers with content inside <data>.
func Data(content string) Answer { return Reply("<data>" + content + "</data>") }

// Page answers with one page of a read that has more, as Huawei's devices do.
func Page(setID int, content string) Answer {
	return Message(fmt.Sprintf(`<rpc-reply xmlns=%q message-id="$ID" set-id="%d"><data>%s</data></rpc-reply>`, wire.NSBase, setID, content))
}

// Refuse answers with one rpc-error.
func Refuse(tag wire.Tag, message string) Answer {
	return Reply(wire.Errorf(wire.TypeProtocol, tag, "%s", message).Element().String())
}

// Message answers with a whole message, as [Call.Send] sends it.
func Message(message string) Answer { return func(c *Call) { c.Send(message) } }

// Unframed answers with exactly these bytes.
func Unframed(text string) Answer {
	return func(c *Call) { _, _ = io.WriteString(c.stream, text) }
}

// Silence never answers, and goes on reading.
func Silence(*Call) {}

// HangUp closes the connection without an answer.
func HangUp(c *Call) { _ = c.stream.Close() }

// HangUpMidReply closes the connection in the middle of an <ok/>.
func HangUpMidReply(c *Call) {
	_ = c.sendPart(`<rpc-reply message-id="` + c.MessageID + `"><ok`)
	HangUp(c)
}

// Endless sends a reply until the client leaves.
func Endless(c *Call) {
	filler := strings.Repeat("<a>endless</a>", 2000)
	for err := c.sendPart("<rpc-reply><data>"); err == nil; {
		err = c.sendPart(filler)
	}
}
