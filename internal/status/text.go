package status

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/internal/printable"
)

// Limits, in bytes, that keep status small whatever a device says.
const (
	MaxMessage = 1024
	MaxLine    = 400
)

// Line makes one printable line of at most limit bytes.
func Line(text string, limit int) string { return printable.Cut(printable.Line(text), limit) }

func capitalize(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}

// Sentence ends a message with a full stop. It leaves the first letter alone,
// which may be that of a name.
func Sentence(text string) string {
	if text = strings.TrimRight(text, ". "); strings.HasSuffix(text, "?") {
		return text
	}
	return text + "."
}

const moreFormat = "… and %d more"

// FirstLines keeps the first lines of a diff, and counts the rest.
func FirstLines(lines []string, limit int) []string {
	if len(lines) <= limit+1 {
		return lines
	}
	hidden, earlier := len(lines)-limit, 0
	if _, err := fmt.Sscanf(lines[len(lines)-1], moreFormat, &earlier); err == nil {
		hidden += earlier - 1
	}
	return append(slices.Clone(lines[:limit]), More(hidden))
}

// Time rounds down, as the API server does, so a deadline is never shown late.
func Time(t time.Time) metav1.Time { return metav1.NewTime(t.Truncate(time.Second)) }

// More stands for the lines of a diff that are left out.
func More(hidden int) string { return fmt.Sprintf(moreFormat, hidden) }

// Names lists the first few, and counts the rest.
func Names(names []string) string {
	const shown = 3
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}
