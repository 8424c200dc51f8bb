package fill

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"text/scanner"

	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/internal/yang/pattern"
	"github.com/belay-netconf/belay/internal/yang/xpath"
)

func filler(value string) *Filler {
	return &Filler{Values: map[string]source.Value{"v": {Text: value}, "port": {Text: "179"}, "1": {Text: "one"}}, Where: "the values"}
}

type kind = func(*Filler, string) (string, error)

var (
	address, host, link = (*Filler).Address, (*Filler).Host, (*Filler).URL
	xPath, promQL, xml  = (*Filler).XPath, (*Filler).PromQL, (*Filler).XML
)

func TestValueIsWrittenAsItsPlaceNeeds(t *testing.T) {
	for _, c := range []struct {
		fill              kind
		text, value, want string
	}{
		{address, "${v}:${port}", "2001:db8::1", "[2001:db8::1]:179"},
		{address, "[${v}]:179", "2001:db8::1", "[2001:db8::1]:179"},
		{address, "${v}", "192.0.2.1:179", "192.0.2.1:179"},
		{address, "[2001:db8::${v}]:179", "7", "[2001:db8::7]:179"},
		{host, "${v}.example.net", "\uFEFFedge-1\r\n", "edge-1.example.net"},
		{link, "http://${v}/x", "2001:db8::1", "http://[2001:db8::1]/x"},
		{link, "https://u:${v}@web.test/p/${v}?q=${v}", "a/b c", "https://u:a%2Fb%20c@web.test/p/a%2Fb%20c?q=a%2Fb%20c"},
		{xPath, `/a[b="${v}.0"] = '$${v}'`, "eth0", `/a[b='eth0.0'] = '${v}'`},
		{xPath, `count(/a) >= ${v}`, "2", `count(/a) >= (2)`},
		{promQL, `rate(up{a='\'${v}'}[${port}]) # ${x}`, "x", `rate(up{a="'x"}[179]) # ${x}`},
		{promQL, "up{a=~`${v}:\\d+`} offset 1m", "1.2", `up{a=~"1\\.2:\\d+"} offset 1m`},
		{promQL, `rate(up[${v}])`, "1h30m", `rate(up[1h30m])`},
		{promQL, `label_replace(up, 'a', '${1}-${v}', 'b', '(?P<v>.*)')`, "x", `label_replace(up, 'a', '${1}-${v}', 'b', '(?P<v>.*)')`},
		{promQL, `label_replace(up{a="b",c="d"}, "a", "${v}", "b", "${v}")`, "$1", `label_replace(up{a="b",c="d"}, "a", "$$1", "b", "\\$1")`},
		{xml, `<a xmlns="urn:a"><b>${v}</b></a>`, "<c/>", `<a xmlns="urn:a"><b>&lt;c/&gt;</b></a>`},
	} {
		if got, err := c.fill(filler(c.value), c.text); err != nil || got != c.want {
			t.Errorf("%s with %q: got %s, %v; want %s", c.text, c.value, got, err, c.want)
		}
	}
}

func TestValueThatDoesNotFitIsRefusedAndNotQuoted(t *testing.T) {
	for _, c := range []struct {
		fill              kind
		text, value, says string
	}{
		{xPath, "/a = '${prot}'", "", "no value for ${prot} (did you mean port?). Add it to the values"},
		{xPath, "/a = '${v'", "", "followed by the name"},
		{xPath, "/a = ${ v}", "", "followed by the name"},
		{xPath, "/a = ${v}", "SECRET", "Put it in quotes"},
		{xPath, "/eth${v}", "0", "touches a name"},
		{xPath, "/a = '${v}'", "SECRET\x00", "control character"},
		{xPath, "/a = '${v}'", strings.Repeat("SECRET", 1000), "longer than"},
		{promQL, "${v} > 0", "SECRET", "neither a number nor a duration"},
		{promQL, `up{a="\${v}"}`, `"`, "backslash"},
		{address, "${v}:179", "192.0.2.1/24", "without a port or a prefix length"},
		{address, "a:${v}", "SECRET", "not a port"},
		{link, "http://${v}.test/", "SECRET/", "not a host's name"},
		{link, "http://a/${v}/b", "..", "only dots"},
		{xml, "<a><name>${v}</name></a>", " ", "selects everything"},
		{(*Filler).Body, "${v}", "", "every response"},
		{xml, `<a xmlns="${v}"/>`, "urn:a", "namespace"},
	} {
		if _, err := c.fill(filler(c.value), c.text); !strings.Contains(fmt.Sprint(err), c.says) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s: got %v, want %q", c.text, err, c.says)
		}
	}
}

var pieces = strings.Fields(`a Z 7 é 日 ' " ` + "`" + ` \ \" / // . .. : ::1 :80 @ # ? & = % %2F + * | - ^ $ $1 ${v} $${ { } [ ] ( ) , ; < > </b> ]]> &amp; ~ ! or`)

func arbitrary(random *rand.Rand) string {
	var text strings.Builder
	for range random.IntN(7) {
		if text.WriteString(pieces[random.IntN(len(pieces))]); random.IntN(8) == 0 {
			text.WriteString([]string{" ", "\t", "\n", "\r"}[random.IntN(4)] + "x")
		}
	}
	return text.String()
}

// Each property reads the result with a parser that knows nothing of filling. It
// returns what it found, and what it should find if the value stayed one value.
func TestArbitraryTextNeverChangesTheStructure(t *testing.T) {
	for name, p := range map[string]struct {
		fill      kind
		text      string
		mayRefuse bool
		read      func(filled, value string) (got, want string)
	}{
		"xpath":      {xPath, `count(/a[b = '${v}'][c != "<${v}>"]) = 0 and re-match(/d, '${v}')`, false, readXPath},
		"promql":     {promQL, "sum(up{a=\"${v}\",b='<${v}>',c=~`${v}`}) > 0", false, readPromQL},
		"url":        {link, "https://me:${v}@web.test/a/x${v}/b?c=${v}&d=1#${v}", false, readURL},
		"url's host": {link, "https://${v}:8443/a?b=c", true, readURLHost},
		"address":    {address, "${v}:179", true, readAddress},
		"host": {host, "${v}", true, func(filled, value string) (string, string) {
			return readAddress(net.JoinHostPort(filled, "179"), value)
		}},
		"xml": {xml, `<a k="${v}"><b>x${v}</b><c/></a>`, false, readXML},
	} {
		random, filled := rand.New(rand.NewPCG(1, 2)), 0
		for range 3000 {
			value := arbitrary(random)
			text, err := p.fill(filler(value), p.text)
			if err != nil && p.mayRefuse {
				continue
			}
			if got, want := p.read(text, value); err != nil || got != want {
				t.Fatalf("%s with %q: %s, %v\n got %s\nwant %s", name, value, text, err, got, want)
			}
			filled++
		}
		if filled < 50 {
			t.Errorf("%s took only %d values", name, filled)
		}
	}
}

func readXPath(filled, value string) (got, want string) {
	expr, err := xpath.Compile(filled, xpath.Namespaces{})
	if err != nil {
		return err.Error(), ""
	}
	var parts []string
	inString := map[xpath.Syntax]bool{}
	xpath.Walk(expr.Syntax(), func(s xpath.Syntax) {
		switch s := s.(type) {
		case xpath.Literal:
			if !inString[s] {
				parts = append(parts, string(s))
			}
		case *xpath.Call:
			text := s.Name
			if s.Name == "concat" {
				text = ""
				for _, arg := range s.Args {
					literal, _ := arg.(xpath.Literal)
					text, inString[arg] = text+string(literal), true
				}
			}
			parts = append(parts, text)
		case *xpath.Binary:
			parts = append(parts, string(s.Op))
		case *xpath.Path:
			parts = append(parts, s.Steps[0].Name.Local)
		}
	})
	if p, err := pattern.Compile(parts[len(parts)-1]); err == nil && p.MatchString(value) && !p.MatchString(value+"a") {
		parts[len(parts)-1] = "only the value"
	}
	return fmt.Sprintf("%q", parts), fmt.Sprintf("%q",
		[]string{"and", "=", "count", "a", "=", "b", value, "!=", "c", "<" + value + ">", "re-match", "d", "only the value"})
}

// readPromQL uses Go's scanner, as PromQL has Go's strings.
func readPromQL(filled, value string) (got, want string) {
	var s scanner.Scanner
	s.Init(strings.NewReader(filled))
	var tokens []string
	for kind := s.Scan(); kind != scanner.EOF; kind = s.Scan() {
		text := s.TokenText()
		if kind == scanner.String {
			text, _ = strconv.Unquote(text)
		}
		tokens = append(tokens, text)
	}
	return fmt.Sprintf("%q", tokens), fmt.Sprintf("%q", []string{
		"sum", "(", "up", "{", "a", "=", value, ",", "b", "=", "<" + value + ">", ",", "c", "=", "~", regexp.QuoteMeta(value), "}", ")", ">", "0",
	})
}

func readURL(filled, value string) (got, want string) {
	u, err := url.Parse(filled)
	if err != nil {
		return err.Error(), ""
	}
	password, _ := u.User.Password()
	return fmt.Sprintln(u.User.Username(), password, u.Host, strings.Count(u.EscapedPath(), "/"), u.Path, u.Query(), u.Fragment),
		fmt.Sprintln("me", value, "web.test", 3, "/a/x"+value+"/b", url.Values{"c": {value}, "d": {"1"}}, value)
}

func readURLHost(filled, value string) (got, want string) {
	u, err := url.Parse(filled)
	if err != nil {
		return err.Error(), ""
	}
	return fmt.Sprintln(u.User, u.Hostname(), u.Port(), u.RequestURI()), fmt.Sprintln("", value, "8443", "/a?b=c")
}

func readAddress(filled, value string) (got, want string) {
	name, port, err := net.SplitHostPort(filled)
	return fmt.Sprintln(name, port, err), fmt.Sprintln(value, "179", nil)
}

func readXML(filled, value string) (got, want string) {
	a, err := xmltree.Parse([]byte(filled))
	if err != nil {
		return err.Error(), ""
	}
	return fmt.Sprintln(a.Attrs, len(a.Children), a.Children[0].Text, a.Children[0].Children), fmt.Sprintln([]xmltree.Attr{{Name: "k", Value: value}}, 2, "x"+value, "[]")
}
