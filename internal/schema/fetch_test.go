package schema_test

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
)

// catalog announces box, lists the rest, and records its rpcs.
type catalog struct {
	id    string
	texts map[string]string
	fault error
	rpcs  []string
}

func newCatalog(id string) *catalog {
	return &catalog{id: id, texts: map[string]string{"box": moduleText("box"), "box-extra": moduleText("box-extra")}}
}

func (c *catalog) Fingerprint() string { return c.id }

func (c *catalog) Announced() []schema.Module {
	return []schema.Module{{Name: "box", Namespace: "urn:box"}}
}

func (c *catalog) List(context.Context) ([]schema.Module, error) {
	c.rpcs = append(c.rpcs, "list")
	return []schema.Module{{Name: "box-extra", Namespace: "urn:box-extra"}, {Name: "unused", Namespace: "urn:unused"}}, nil
}

func (c *catalog) Text(_ context.Context, name, _ string) (string, error) {
	c.rpcs = append(c.rpcs, name)
	if text, ok := c.texts[name]; ok || c.fault != nil {
		return text, c.fault
	}
	return "", fs.ErrNotExist
}

func TestOnlyTheModulesInUseAreFetched(t *testing.T) {
	for text, want := range map[string][]string{
		port("<medium>copper</medium>"):                              {"box"},
		port(`<vlan xmlns="urn:box-extra"><id>1</id></vlan>`):        {"box", "list", "box-extra"},
		port(`<medium xmlns:x="urn:box-extra">x:radio</medium>`):     {"box", "list", "box-extra"},
		`box:ports: {port: [{name: e0, medium: "box-extra:radio"}]}`: {"box", "list", "box-extra"},
		`box:system: {location: "rack:four"}`:                        {"box", "list"},
	} {
		c := newCatalog("a")
		got := must(schema.NewCache().For(t.Context(), c, schema.Supplied{}, config(text)))
		if got.YANG == nil || !slices.Equal(c.rpcs, want) {
			t.Errorf("%s: rpcs %q, missing %q", text, c.rpcs, got.Missing)
		}
	}
}

func TestARepeatCostsNoRPCAndEqualModulesShareASchema(t *testing.T) {
	schemas, spec := schema.NewCache(), config(port(`<vlan xmlns="urn:box-extra"><id>1</id></vlan>`))
	of := func(c *catalog) schema.Schema { return must(schemas.For(t.Context(), c, schema.Supplied{}, spec)) }
	first, again := of(newCatalog("a")), newCatalog("a")
	if of(again) != first || len(again.rpcs) > 0 {
		t.Errorf("a repeat made the rpcs %q", again.rpcs)
	}
	if of(newCatalog("b")) != first {
		t.Error("the same texts were compiled twice")
	}
	other := newCatalog("c")
	other.texts["box"] = strings.Replace(other.texts["box"], "key ip", "key length", 1)
	if of(other) == first {
		t.Error("another text under the same name got the first schema")
	}
}

func TestALackOfModulesIsToldAndABrokenSessionIsAnError(t *testing.T) {
	c, schemas, spec := &catalog{id: "a"}, schema.NewCache(), config(`<system xmlns="urn:box"><ssh/></system>`)
	for want, spec := range map[string]*source.Config{
		"does not give the text of box": spec,
		"lists no module for urn:other": config(`<a xmlns="urn:other"/>`),
		"has no namespace":              config("<a/>"),
	} {
		if got := must(schemas.For(t.Context(), c, schema.Supplied{}, spec)); got.YANG != nil || !strings.Contains(got.Missing, want) {
			t.Errorf("got %q, want %q", got.Missing, want)
		}
	}
	if got := must(schemas.For(t.Context(), c, schema.Supplied{Files: files("module box {")}, spec)); !strings.Contains(got.Missing, "a supplied module is not YANG") {
		t.Errorf("got %q", got.Missing)
	}
	if got := must(schemas.For(t.Context(), c, schema.Supplied{Files: files(moduleText("box"))}, spec)); got.YANG == nil {
		t.Errorf("a supplied module is not used: %s", got.Missing)
	}
	c.fault = io.ErrUnexpectedEOF
	if _, err := schemas.For(t.Context(), c, schema.Supplied{}, spec); !errors.Is(err, c.fault) {
		t.Errorf("got %v", err)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func moduleText(name string) string {
	return string(must(os.ReadFile("../plan/testdata/" + name + ".yang")))
}

func config(text string) *source.Config { return must(source.Read(source.Source{Text: []byte(text)})) }

func port(content string) string {
	return `<ports xmlns="urn:box"><port><name>e0</name>` + content + "</port></ports>"
}

func files(texts ...string) (all [][]byte) {
	for _, text := range texts {
		all = append(all, []byte(text))
	}
	return all
}
