package record

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/belay-netconf/belay/internal/change"
	"github.com/belay-netconf/belay/internal/packed"
	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd"
)

// must ends the test at an error.
func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sample returns a record in which every field of its version is set. The newest
// sample may gain fields, but what is in a sample never changes.
func sample(t *testing.T, version int) (text, stored []byte) {
	t.Helper()
	text, err := os.ReadFile(fmt.Sprintf("testdata/record-v%d.json", version))
	must(t, err)
	return text, zipped(text)
}

// zipped makes a stored record of its text.
func zipped(text []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(text)
	_ = w.Close()
	return out.Bytes()
}

func mustDecode(t *testing.T, data []byte) *Record {
	t.Helper()
	r, err := Decode(data)
	must(t, err)
	return r
}

func TestEveryVersionIsReadAndWrittenBackWhole(t *testing.T) {
	for version := 1; version <= formatVersion; version++ {
		text, stored := sample(t, version)
		_, stored, err := Encode(*mustDecode(t, stored))
		must(t, err)
		r := mustDecode(t, stored)
		if r.Version != formatVersion {
			t.Errorf("version %d is written back as %d", version, r.Version)
		}
		r.Version = version
		again, err := json.Marshal(r)
		var want, got any
		must(t, errors.Join(err, parseExactly(text, &want), parseExactly(again, &got)))
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("version %d: %s", version, diff)
		}
	}
}

// parseExactly keeps every digit of a witness's hashes.
func parseExactly(text []byte, into *any) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	return decoder.Decode(into)
}

func TestNewestSampleSetsEveryStoredField(t *testing.T) {
	_, stored := sample(t, formatVersion)
	set := map[string]bool{}
	noteFields(reflect.ValueOf(mustDecode(t, stored)), set)
	for field, isSet := range set {
		if !isSet {
			t.Errorf("testdata/record-v%d.json needs a value for %s", formatVersion, field)
		}
	}
	if _, reached := set["change.SessionRef.Identity"]; !reached {
		t.Error("the walk did not reach the innermost fields")
	}
}

// noteFields notes for each stored field whether it is set anywhere in v.
func noteFields(v reflect.Value, set map[string]bool) {
	switch v.Kind() {
	case reflect.Pointer:
		noteFields(v.Elem(), set)
	case reflect.Slice:
		for i := range v.Len() {
			noteFields(v.Index(i), set)
		}
	case reflect.Struct:
		if v.Type() == reflect.TypeFor[xmldiff.Witness]() {
			return // it has a version of its own
		}
		for i := range v.NumField() {
			if f := v.Type().Field(i); f.IsExported() && f.Tag.Get("json") != "-" {
				name := v.Type().String() + "." + f.Name
				set[name] = set[name] || !v.Field(i).IsZero()
				noteFields(v.Field(i), set)
			}
		}
	}
}

func TestUnreadableRecordSaysWhy(t *testing.T) {
	text, stored := sample(t, formatVersion)
	flipped := bytes.Clone(stored)
	flipped[len(flipped)/2] ^= 1
	const newer, damaged = "format version 3, and this Belay reads up to 2. Run the newer Belay", "the record is damaged"
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"newer":                  {zipped([]byte(`{"version": 3}`)), newer},
		"newer, of another form": {zipped([]byte(`{"history": {}, "ledger": {"version": 9}, "version": 3}`)), newer},
		"empty":                  {nil, damaged},
		"not compressed":         {text, damaged},
		"cut short":              {stored[:len(stored)-1], damaged},
		"one bit flipped":        {flipped, damaged},
		"not JSON":               {zipped(text[:len(text)/2]), damaged},
		"without a version":      {zipped([]byte(`{}`)), damaged},
		"an end without a cause": {zipped([]byte(`{"version": 1, "history": [{"result": "RolledBack"}]}`)), damaged},
	} {
		if _, err := Decode(c.data); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}

// noise is text that compresses to about size bytes.
func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return base64.StdEncoding.EncodeToString(data)
}

func TestHistoryIsGivenUpOldestFirstUntilTheRecordFits(t *testing.T) {
	r := New("", "")
	for i := range 5 {
		r.History = append(r.History, Entry{Goal: Goal{Revision: fmt.Sprint(i)}, Result: change.Confirmed, Manifest: packed.Pack([]byte(noise(300 << 10)))})
	}
	kept, data, err := Encode(*r)
	if err != nil || len(data) > MaxStored {
		t.Fatalf("%d bytes: %v", len(data), err)
	}
	if stored := mustDecode(t, data).History; len(stored) != 3 || stored[0].Revision != "0" || len(kept.History) != 3 || len(r.History) != 5 {
		t.Errorf("of %d entries, %d are kept and %d stored", len(r.History), len(kept.History), len(stored))
	}
}

// noModules is a device that offers none, so that they come from the user.
type noModules struct{ schema.Catalog }

func (noModules) Fingerprint() string        { return "" }
func (noModules) Announced() []schema.Module { return nil }

// A record is largest in the window of a rollout's third revision. That its
// parts are equal here saves nothing: gzip looks back only 32 KB.
func TestConfigurationOfOneMegabyteFitsTheRecord(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	text := bytes.NewBufferString(`<interfaces xmlns="urn:belay:device">`)
	for i := 0; text.Len() < 1<<20; i++ {
		fmt.Fprintf(text, "<interface><name>ge-0/%d/%d</name><description>customer %d, circuit %d</description>"+
			"<mtu>9000</mtu><address>10.%d.%d.1/24</address></interface>\n", i/48, i%48, i, random.IntN(1e6), random.IntN(256), random.IntN(256))
	}
	src := source.Source{Text: append(text.Bytes(), "</interfaces>"...)}
	config, err := source.Read(src)
	must(t, err)
	model, err := schema.NewCache().For(t.Context(), noModules{}, schema.Supplied{Files: [][]byte{[]byte(netconfd.DeviceModel())}}, config)
	must(t, err)
	next, err := plan.Request{Members: []plan.Member{{Desired: config}}, Schema: model}.Plan(func([]*xmltree.Element) ([]*xmltree.Element, error) { return nil, nil })
	must(t, err)
	if limitation := next.Shares[0].Ledger.Limitation(); limitation != "" {
		t.Fatal(limitation)
	}

	r, kept := New("", ""), Kept{Source: StoreSource(src)}
	r.Ledger, r.Confirmed, r.Previous = next.Shares[0].Ledger, kept, kept
	r.Pending = &Attempt{Ledger: next.Shares[0].Ledger, Source: kept.Source, Manifest: packed.Pack([]byte(kept.Source.Text))}
	r.Pending.Change.Witness = xmldiff.Options{Schema: model.YANG}.Witness(nil, next.Edit)
	_, data, err := Encode(*r)
	must(t, err)
	t.Logf("%d of %d KiB", len(data)>>10, MaxStored>>10)
}

func TestRecordThatCannotFitSaysWhatToDo(t *testing.T) {
	r := New("", "")
	r.Pending = &Attempt{Manifest: packed.Pack([]byte(noise(MaxStored)))}
	_, _, err := Encode(*r)
	if cause, ok := errors.AsType[*change.Cause](err); !ok || !cause.NeedsHelp || !strings.Contains(cause.Message, "Split the configuration") {
		t.Errorf("got %v", err)
	}
}

func TestSecretNamesAreValidAndDistinctHoweverLong(t *testing.T) {
	long := strings.Repeat("a", 252)
	if x, y := SecretName(long+"x"), SecretName(long+"y"); x == y || len(x) > 253 {
		t.Errorf("got %s and %s", x, y)
	}
}
