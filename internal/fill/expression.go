package fill

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/belay-netconf/belay/internal/source"
)

// A language says how the values in an expression are written.
type language struct {
	// token matches, at the start of a text, a string, a comment, a name, or else one character.
	token *regexp.Regexp
	// literal fills a string, which has its quotes.
	literal func(text string, at position) (string, error)
	// bare writes a value that is outside of any string.
	bare writer
}

// A position is where in an expression a string stands.
type position struct {
	// after is the token before it.
	after string
	// function and argument, counted from 1, are those of the innermost call.
	function string
	argument int
}

var word = regexp.MustCompile(`^[\p{L}0-9_.]+$`)

func (f *Filler) expression(text string, lang language) (string, error) {
	if !hasPlaceholder(text) {
		return text, nil
	}
	var out strings.Builder
	calls := []position{{}}
	previous := ""
	for rest := text; rest != ""; {
		token := lang.token.FindString(rest)
		written, call := token, &calls[len(calls)-1]
		var err error
		switch {
		case strings.HasPrefix(rest, "${"):
			token = source.Placeholder.FindString(rest)
			written, err = f.bare(text[:len(text)-len(rest)], token, rest[len(token):], lang.bare)
		case len(token) > 1 && strings.ContainsAny(token[:1], "'\"`") && hasPlaceholder(token):
			written, err = lang.literal(token, position{previous, call.function, call.argument})
		case token == "(" || token == "[" || token == "{":
			calls = append(calls, position{function: previous, argument: 1})
		case (token == ")" || token == "]" || token == "}") && len(calls) > 1:
			calls = calls[:len(calls)-1]
		case token == ",":
			call.argument++
		}
		if err != nil {
			return "", err
		}
		if strings.TrimSpace(token) != "" && token[0] != '#' {
			previous = token
		}
		out.WriteString(written)
		rest = rest[len(token):]
	}
	return out.String(), nil
}

// bare fills a placeholder outside of a string, unless its value would join a name or a number.
func (f *Filler) bare(before, token, after string, write writer) (string, error) {
	switch {
	case token == "":
		return "", source.ErrNoName
	case word.MatchString(before[max(len(before)-1, 0):]) || word.MatchString(after[:min(len(after), 1)]) || strings.HasPrefix(after, "${"):
		return "", fmt.Errorf("%s touches a name or a number, which a value cannot be part of. Use it within quotes, or by itself", token)
	}
	return f.expand(token, write, nil)
}

var (
	xpathToken = regexp.MustCompile(`(?s)^('[^']*'|"[^"]*"|[\p{L}_][\p{L}0-9_.-]*|.)`)
	// xsdSyntax is what has a meaning in the patterns of re-match().
	xsdSyntax = regexp.MustCompile(`[\\|.?*+(){}\[\]^-]`)
)

// XPath fills the literals of an expression. Outside of one, a value must be a number.
func (f *Filler) XPath(text string) (string, error) {
	return f.expression(text, language{token: xpathToken, literal: f.xpathLiteral, bare: func(name, value string) (string, error) {
		if !number.MatchString(value) {
			return "", fmt.Errorf("the value for ${%s} is not a number. Put it in quotes: '${%[1]s}'", name)
		}
		return "(" + value + ")", nil
	}})
}

func (f *Filler) xpathLiteral(text string, at position) (string, error) {
	write := verbatim
	if at.function == "re-match" && at.argument == 2 {
		write = escapedBy(func(value string) string { return xsdSyntax.ReplaceAllString(value, `\$0`) })
	}
	content, err := f.expand(text[1:len(text)-1], write, nil)
	// XPath 1.0 has no escapes.
	switch {
	case !strings.Contains(content, "'"):
		return "'" + content + "'", err
	case !strings.Contains(content, `"`):
		return `"` + content + `"`, err
	default:
		return "concat('" + strings.ReplaceAll(content, "'", `', "'", '`) + "')", err
	}
}

var (
	promToken    = regexp.MustCompile(`(?s)^("(\\.|[^"\\])*"|'(\\.|[^'\\])*'|` + "`[^`]*`" + `|#[^\r\n]*|[=!]~|\w+|.)`)
	promDuration = regexp.MustCompile(`^([0-9]+(ms|[smhdwy]))+$`)
)

// PromQL fills the strings of a query. Outside of one, a value must be a number or a duration.
func (f *Filler) PromQL(text string) (string, error) {
	return f.expression(text, language{
		token:   promToken,
		literal: func(literal string, at position) (string, error) { return f.promLiteral(text, literal, at) },
		bare: func(name, value string) (string, error) {
			if !number.MatchString(value) && !promDuration.MatchString(value) {
				return "", fmt.Errorf(`the value for ${%s} is neither a number nor a duration. Put it in quotes: "${%[1]s}"`, name)
			}
			return value, nil
		},
	})
}

func (f *Filler) promLiteral(query, text string, at position) (string, error) {
	content, err := unquote(text)
	if err != nil {
		return "", fmt.Errorf("the string %.60s has a backslash that escapes nothing", text)
	}
	write := verbatim
	var isGroup func(string) bool
	switch replacing := at.function == "label_replace"; {
	case at.after == "=~" || at.after == "!~" || replacing && at.argument == 5:
		write = escapedBy(regexp.QuoteMeta)
	case replacing && at.argument == 3:
		// Here ${1} and ${name} are also PromQL's own way to name a group of the pattern.
		write = escapedBy(strings.NewReplacer("$", "$$").Replace)
		isGroup = func(name string) bool { return number.MatchString(name) || strings.Contains(query, "<"+name+">") }
	}
	filled, err := f.expand(content, write, isGroup)
	if isGroup != nil && filled == content {
		return text, err
	}
	return strconv.Quote(filled), err
}

// unquote reads a string of PromQL, which has Go's escapes within either quote.
func unquote(text string) (string, error) {
	quote, rest := text[0], text[1:len(text)-1]
	if quote == '`' {
		return rest, nil
	}
	var content []byte
	for rest != "" {
		r, multibyte, tail, err := strconv.UnquoteChar(rest, quote)
		if err != nil {
			return "", err
		}
		if rest = tail; multibyte {
			content = append(content, string(r)...)
		} else {
			content = append(content, byte(r))
		}
	}
	return string(content), nil
}
