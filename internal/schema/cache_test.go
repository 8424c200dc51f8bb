package schema_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/yang"
)

var (
	plainPort = port("<medium>copper</medium>")
	vlanPort  = port(`<vlan xmlns="urn:box-extra"><id>1</id></vlan>`)
)

func TestAHundredDevicesHaveOneSchemaWhateverTheOrderOfUse(t *testing.T) {
	cache, schemas := schema.NewCache(), map[*yang.Schema]bool{}
	for i := range 100 {
		specs := []string{plainPort, vlanPort, plainPort}[i%2:]
		var last schema.Schema
		for _, spec := range specs {
			last = must(cache.For(t.Context(), newCatalog(fmt.Sprint(i)), schema.Supplied{}, config(spec)))
		}
		schemas[last.YANG] = true
	}
	if len(schemas) != 1 || schemas[nil] {
		t.Errorf("got the schemas %v", schemas)
	}
}

func TestADeviceNeverGetsAModuleThatOnlyAnotherGave(t *testing.T) {
	cache, mute := schema.NewCache(), newCatalog("b")
	must(cache.For(t.Context(), newCatalog("a"), schema.Supplied{}, config(vlanPort)))
	delete(mute.texts, "box-extra")
	if got := must(cache.For(t.Context(), mute, schema.Supplied{}, config(vlanPort))); got.YANG.Module("box-extra") != nil {
		t.Error("the module of one device is used for another")
	}
}

func TestModulesAreCheckedAgainAfterAnHour(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache, c := schema.NewCache(), newCatalog("a")
		of := func() *yang.Schema { return must(cache.For(t.Context(), c, schema.Supplied{}, config(plainPort))).YANG }
		first := of()
		time.Sleep(2 * time.Hour)
		if of() != first || len(c.rpcs) != 2 {
			t.Errorf("unchanged modules gave another schema, or the rpcs %q", c.rpcs)
		}
		c.texts["box"] += "// upgraded"
		if of() != first {
			t.Error("they were fetched again at once")
		}
		time.Sleep(2 * time.Hour)
		if of() == first {
			t.Error("the old schema is still used")
		}
	})
}

// stating announces one module, with features and deviations.
type stating struct {
	*catalog

	module schema.Module
}

func (s stating) Announced() []schema.Module { return []schema.Module{s.module} }

func TestTheDevicesFeaturesAndDeviationsCount(t *testing.T) {
	cache := schema.NewCache()
	for want, stated := range map[string]schema.Module{
		"log next kept": {},
		"log kept":      {StatesFeatures: true},
		"next kept":     {StatesFeatures: true, Features: "future"},
		"log":           {StatesFeatures: true, Deviations: "less"},
	} {
		stated.Name, stated.Namespace = "m", "urn:m"
		c := stating{&catalog{id: want, texts: map[string]string{
			"m": `module m { yang-version 1.1; namespace "urn:m"; prefix m; feature future;
				leaf log { if-feature "not future"; type string; } leaf next { if-feature future; type string; } leaf kept { type string; } }`,
			"less": `module less { namespace "urn:less"; prefix l; import m { prefix m; } deviation /m:kept { deviate not-supported; } }`,
		}}, stated}
		var got []string
		for _, n := range must(cache.For(t.Context(), c, schema.Supplied{}, config("m:log: x"))).YANG.Root.DataChildren() {
			got = append(got, n.Name)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAModuleThatIsNotListedIsAskedFor(t *testing.T) {
	c := &catalog{id: "a", texts: map[string]string{"quiet": `module quiet { namespace "urn:example:quiet"; prefix q; leaf a { type string; } }`}}
	for _, spec := range []string{"quiet:a: x", `<a xmlns="urn:example:quiet">x</a>`} {
		if got := must(schema.NewCache().For(t.Context(), c, schema.Supplied{}, config(spec))); got.YANG == nil {
			t.Errorf("%s: %s", spec, got.Missing)
		}
	}
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	must(w.Write([]byte(text)))
	must(0, w.Close())
	return out.String()
}

func TestModulesAreSuppliedInAnyUsualPackaging(t *testing.T) {
	var tarred, zipped bytes.Buffer
	tarWriter, zipWriter := tar.NewWriter(&tarred), zip.NewWriter(&zipped)
	folder := filepath.Join(t.TempDir(), "below")
	must(0, os.Mkdir(folder, 0o700))
	for name, text := range map[string]string{"box.yang": moduleText("box"), "any.yang": moduleText("box-extra"), "._box.yang": "\x00", "README": "Hello"} {
		must(0, tarWriter.WriteHeader(&tar.Header{Name: "yang/" + name, Size: int64(len(text))}))
		must(tarWriter.Write([]byte(text)))
		must(must(zipWriter.Create(name)).Write([]byte(text)))
		must(0, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	must(0, tarWriter.Close())
	must(0, zipWriter.Close())
	of := func(supplied schema.Supplied) schema.Schema {
		return must(schema.NewCache().For(t.Context(), &catalog{id: "a"}, supplied, config(vlanPort)))
	}
	for name, supplied := range map[string]schema.Supplied{
		"gzip":   {Files: files(gzipped(moduleText("box")), moduleText("box-extra"))},
		"tar.gz": {Files: files(gzipped(tarred.String()))},
		"zip":    {Files: files(zipped.String())},
		"folder": {Folder: filepath.Dir(folder)},
	} {
		if got := of(supplied); got.YANG == nil || got.YANG.Module("box-extra") == nil {
			t.Errorf("%s: %s", name, got.Missing)
		}
	}
	for want, supplied := range map[string]schema.Supplied{
		"unexpected EOF": {Files: files(gzipped(moduleText("box"))[:40])},
		"use gzip":       {Files: files("\xfd7zXZ\x00")},
		"cannot be read": {Folder: filepath.Join(folder, "absent")},
	} {
		if got := of(supplied); !strings.Contains(got.Missing, want) {
			t.Errorf("got %q, want %q", got.Missing, want)
		}
	}
}
