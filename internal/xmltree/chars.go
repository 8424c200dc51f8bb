package xmltree

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/ianaindex"
)

const whiteSpace = " \t\n\r"

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

func isBlank(s string) bool {
	for i := range len(s) {
		if !isSpace(s[i]) {
			return false
		}
	}
	return true
}

// isLiteral reports whether text is short and has neither a reference nor "]]>". Longer text is better searched.
func isLiteral(s string) bool {
	const short = 32
	if len(s) > short {
		return false
	}
	for i := range len(s) {
		if s[i] == '&' || s[i] == ']' {
			return false
		}
	}
	return true
}

// isChar is the production Char of XML 1.0.
func isChar(r rune) bool {
	return r >= 0x20 && r <= 0xD7FF || r == '\t' || r == '\n' || r == '\r' ||
		r >= 0xE000 && r <= 0xFFFD || r >= 0x10000 && r <= utf8.MaxRune
}

// isNameStart is the production NameStartChar without the colon.
func isNameStart(r rune) bool {
	if r < utf8.RuneSelf {
		return r|0x20 >= 'a' && r|0x20 <= 'z' || r == '_'
	}
	return r >= 0xC0 && r <= 0x2FF && r != 0xD7 && r != 0xF7 || r >= 0x370 && r <= 0x1FFF && r != 0x37E ||
		r == 0x200C || r == 0x200D || r >= 0x2070 && r <= 0x218F || r >= 0x2C00 && r <= 0x2FEF ||
		r >= 0x3001 && r <= 0xD7FF || r >= 0xF900 && r <= 0xFDCF || r >= 0xFDF0 && r <= 0xFFFD ||
		r >= 0x10000 && r <= 0xEFFFF
}

func isNameChar(r rune) bool {
	return isNameStart(r) || r >= '0' && r <= '9' || r == '-' || r == '.' ||
		r == 0xB7 || r >= 0x300 && r <= 0x36F || r == 0x203F || r == 0x2040
}

var asciiNameChar = func() (table [256]bool) {
	for c := range utf8.RuneSelf {
		table[c] = isNameChar(rune(c))
	}
	return table
}()

// nameLen returns the length of the name without a colon at the start of s.
func nameLen(s string) int {
	if r, size := utf8.DecodeRuneInString(s); size == 0 || !isNameStart(r) {
		return 0
	}
	n := 0
	for {
		for n < len(s) && asciiNameChar[s[n]] {
			n++
		}
		if n == len(s) || s[n] < utf8.RuneSelf {
			return n
		}
		r, size := utf8.DecodeRuneInString(s[n:])
		if !isNameChar(r) {
			return n
		}
		n += size
	}
}

// IsName reports whether s can be the local name of an element or an attribute.
func IsName(s string) bool { return s != "" && nameLen(s) == len(s) }

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml\s[^>]*encoding\s*=\s*["']([^"']*)["']`)

// ToUTF8 converts text that is marked as being in another encoding: by a byte-order mark, which it removes,
// by the zero bytes of UTF-16, or by an XML declaration.
func ToUTF8(data []byte) ([]byte, error) {
	if rest, ok := bytes.CutPrefix(data, []byte("\uFEFF")); ok {
		return rest, nil
	}
	if len(data) >= 4 {
		switch {
		case data[0] == 0xFF && data[1] == 0xFE, data[0] != 0 && data[1] == 0 && data[3] == 0:
			return fromUTF16(data, binary.LittleEndian)
		case data[0] == 0xFE && data[1] == 0xFF, data[0] == 0 && data[1] != 0 && data[2] == 0:
			return fromUTF16(data, binary.BigEndian)
		}
	}
	if m := declaredEncoding.FindSubmatch(data[:min(len(data), 200)]); m != nil {
		return fromDeclared(data, string(m[1])), nil
	}
	return data, nil
}

// isForeign reports whether ToUTF8 may have to convert data.
func isForeign(data []byte) bool {
	head := data[:min(len(data), 200)]
	m := declaredEncoding.FindSubmatch(head)
	return bytes.IndexByte(head, 0) >= 0 || m != nil && !bytes.EqualFold(m[1], []byte("utf-8"))
}

// fromDeclared returns data as it is if the declaration is unknown or untrue, to be judged as UTF-8.
// Devices declare us-ascii, and editors keep a declaration when they save in another encoding.
func fromDeclared(data []byte, name string) []byte {
	if strings.EqualFold(name, "utf-8") {
		return data
	}
	encoding, err := ianaindex.IANA.Encoding(name)
	if err != nil || encoding == nil {
		return data
	}
	text, err := encoding.NewDecoder().Bytes(data)
	if err != nil || bytes.ContainsRune(text, utf8.RuneError) || !declaredEncoding.Match(text) {
		return data
	}
	return text
}

func fromUTF16(data []byte, order binary.ByteOrder) ([]byte, error) {
	out := make([]byte, 0, len(data)/2)
	for ; len(data) >= 2; data = data[2:] {
		r := rune(order.Uint16(data))
		if utf16.IsSurrogate(r) {
			if len(data) < 4 {
				break
			}
			if r = utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); r == utf8.RuneError {
				break
			}
			data = data[2:]
		}
		out = utf8.AppendRune(out, r)
	}
	if len(data) > 0 {
		return nil, &Error{Line: 1 + bytes.Count(out, []byte("\n")), Message: "invalid UTF-16: save the text as UTF-8"}
	}
	return bytes.TrimPrefix(out, []byte("\uFEFF")), nil
}

// clean returns data with line ends normalised (XML 1.0, 2.11) and with only characters that XML allows,
// so that the parser need not look at either.
func clean(data []byte, lenient bool) (string, error) {
	var out strings.Builder
	out.Grow(len(data))
	for {
		n := plainLen(data)
		out.Write(data[:n])
		if data = data[n:]; len(data) == 0 {
			return out.String(), nil
		}
		r, size := utf8.DecodeRune(data)
		invalid := r == utf8.RuneError && size == 1
		switch {
		case r == '\r':
			if len(data) == 1 || data[1] != '\n' {
				out.WriteByte('\n')
			}
		case !invalid && isChar(r):
			out.Write(data[:size])
		case lenient:
			out.WriteRune(utf8.RuneError)
		default:
			msg := fmt.Sprintf("character %U is not allowed in XML: remove it", r)
			if invalid {
				msg = fmt.Sprintf("byte 0x%02X is not valid UTF-8: save the text as UTF-8", data[0])
			}
			return "", &Error{Line: 1 + strings.Count(out.String(), "\n"), Message: msg}
		}
		data = data[size:]
	}
}

// isClean reports whether clean would return data as it is.
func isClean(data []byte) bool {
	for {
		if data = data[plainLen(data):]; len(data) == 0 {
			return true
		}
		r, size := utf8.DecodeRune(data)
		if size == 1 || !isChar(r) {
			return false
		}
		data = data[size:]
	}
}

// plainLen returns the length of the run of printable ASCII, tabs and line feeds that starts data.
func plainLen(data []byte) int {
	const spaces, highBits = 0x2020202020202020, 0x8080808080808080
	n := 0
	for n < len(data) {
		if len(data)-n >= 8 {
			if w := binary.LittleEndian.Uint64(data[n:]); (w|(w-spaces))&highBits == 0 {
				n += 8
				continue
			}
		}
		if c := data[n]; c >= utf8.RuneSelf || c < ' ' && c != '\n' && c != '\t' {
			break
		}
		n++
	}
	return n
}

var entities = map[string]rune{"lt": '<', "gt": '>', "amp": '&', "apos": '\'', "quot": '"'}

// reference decodes the entity or character reference that starts s. Its size is 0 if there is none.
func reference(s string) (r rune, size int) {
	end := 1
	for end < len(s) && (asciiNameChar[s[end]] || s[end] == '#') {
		end++
	}
	if end == len(s) || s[end] != ';' {
		return 0, 0
	}
	if r, ok := entities[s[1:end]]; ok {
		return r, end + 1
	}
	digits, ok := strings.CutPrefix(s[1:end], "#")
	if !ok {
		return 0, 0
	}
	base := 10
	if hex, ok := strings.CutPrefix(digits, "x"); ok {
		digits, base = hex, 16
	}
	code, err := strconv.ParseUint(digits, base, 31)
	if err != nil {
		return 0, 0
	}
	return rune(code), end + 1
}
