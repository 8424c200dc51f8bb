package plan_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/plan"
	"github.com/belay-netconf/belay/internal/redact"
	"github.com/belay-netconf/belay/internal/schema"
	"github.com/belay-netconf/belay/internal/source"
	"github.com/belay-netconf/belay/internal/xmldiff"
)

func TestWithoutASchemaTheEditIsSentAsWrittenAndThePlanSaysSo(t *testing.T) {
	s := newSite(t, "")
	s.schema = schema.Schema{Missing: "no get-schema"}
	spec := port("e0", copper)
	next := must(s.plan("a", config(spec)))
	if !(xmldiff.Options{}).Equal(next.Edit, elements(spec)) || next.Reversible || next.Undo != nil || next.Preview() != nil {
		t.Errorf("got %+v", next)
	}
	wantError(t, fmt.Errorf("%s", next.Shares[0].Notes), "no get-schema", "prune", "revert", "drift", "conflicts")

	s.apply("a", spec)
	if next = must(s.plan("a", nil)); len(next.Edit) > 0 || len(next.Shares[0].Notes) == 0 || driftFilter(s, "a") != "" {
		t.Errorf("the release guesses: %+v", next)
	}
}

func TestAnElementThatTheModulesLackIsLeftToTheDevice(t *testing.T) {
	next := must(newSite(t, "").plan("a", config(system("\n<hostnme>a</hostnme>"))))
	wantError(t, fmt.Errorf("%s", next.Shares[0].Notes), "<hostnme> on line 2 is not in the device's modules")
}

func TestALedgerCatchesUpWhenASchemaAppears(t *testing.T) {
	base := system("<hostname>old</hostname>") + port("e0", copper)
	s := newSite(t, base)
	s.apply("a", system("<location>typed</location>"))
	s.schema = schema.Schema{}
	s.apply("a", system("<hostname>one</hostname>")+port("e1", copper))
	s.apply("a", system("<hostname>two</hostname>")+port("e0", "<mtu>1</mtu>"))

	s.schema = schema.Schema{YANG: boxSchema()}
	s.apply("a", system("<hostname>two</hostname>")+port("e0", "<mtu>1</mtu>"))
	s.want(system("<hostname>two</hostname>") + port("e0", copper+"<mtu>1</mtu>"))
	if got := s.ledgers["a"].Limitation(); got != "" {
		t.Error(got)
	}
	s.release("a")
	s.want(base)
}

func TestWhatTheJournalCouldNotHoldIsNeverRemoved(t *testing.T) {
	spec := system("<location>" + strings.Repeat("x", 300<<10) + "</location>")
	s := newSite(t, "")
	s.schema = schema.Schema{}
	s.apply("a", spec)
	s.schema = schema.Schema{YANG: boxSchema()}
	wantError(t, fmt.Errorf("%s", must(s.plan("a", config(spec))).Shares[0].Notes), "stays on the device")
	s.apply("a", spec)
	s.release("a")
	s.want(spec)
}

const (
	sampleBase = `<system><hostname>old</hostname><location>same</location><manual>1</manual></system>
		<acl><rule><name>a</name></rule><rule><name>b</name></rule><rule><name>c</name></rule></acl>`
	sampleSpec = `<system><hostname>new</hostname><location>same</location><server>s</server><password>${s}</password><tag>1:1</tag></system>
		<acl><rule nc:operation="remove"><name>a</name></rule><rule yang:insert="first"><name>c</name></rule></acl>
		<ports><port nc:operation="replace"><name>e0</name><medium>copper</medium></port></ports>`
)

func TestALedgerIsWrittenInFormat2AndUnderstoodInBoth(t *testing.T) {
	for _, format := range []string{"v1", "v2"} {
		s := newSite(t, sampleBase)
		s.rewrite = respell
		must(0, s.try("a", withSecret(sampleSpec, "hunter2")))
		got := append(must(json.MarshalIndent(s.ledgers["a"], "", " ")), '\n')
		sample := must(os.ReadFile("testdata/ledger-" + format + ".json"))
		if format == "v2" && !bytes.Equal(got, sample) {
			t.Errorf("the format has changed:\n%s", got)
		}
		s.ledgers["a"] = new(plan.Ledger)
		must(0, json.Unmarshal(sample, s.ledgers["a"]))
		s.wantDrift("a")
		if must(0, s.try("a", withSecret(sampleSpec, "hunter2"))); s.commits != 1 {
			t.Errorf("a ledger in format %s leads to a commit", format)
		}
		s.ledgers["a"] = new(plan.Ledger)
		must(0, json.Unmarshal(sample, s.ledgers["a"]))
		s.release("a")
		s.want(sampleBase)
	}
}

func TestALedgerThatIsNotUnderstoodIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		`{"version":3}`:                        "format 3",
		`{"version":1,"root":{"_":[{"n":3}]}}`: "damaged",
		`{"version":1,"root":{"found":"<a>"}}`: "damaged",
		`{"version":1,"shapes":[null]}`:        "damaged",
	} {
		wantError(t, json.Unmarshal([]byte(text), new(plan.Ledger)), want)
	}
}

// megabyte returns a configuration of 1 MB, with descriptions that compress badly.
func megabyte(seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 0))
	var b strings.Builder
	for i := 0; b.Len() < 1<<20; i++ {
		fmt.Fprintf(&b, "<port><name>e%d</name>%s<description>%x%x</description><mtu>%d</mtu><address><ip>10.0.%d.%d</ip><length>24</length></address></port>",
			i, copper, random.Uint64(), random.Uint64(), random.IntN(9000), i/256, i%256)
	}
	return "<ports>" + b.String() + "</ports>"
}

func TestTheLedgerOfAMegabyteThatOverwritesAnotherFitsInASecret(t *testing.T) {
	spec := megabyte(2)
	next := must(alone(config(spec), nil, schema.Schema{YANG: boxSchema()}).Plan(holding(elements(megabyte(1)))))
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	must(0, json.NewEncoder(w).Encode(ledgerAfter(next, elements(spec))))
	must(0, w.Close())
	if t.Logf("%d KiB", packed.Len()>>10); packed.Len() > 400<<10 {
		t.Error("two of them and a history would not fit")
	}
}

func BenchmarkMegabyte(b *testing.B) {
	xml := megabyte(1)
	text, running := []byte(box(xml)), elements(xml)
	first := alone(config(xml), nil, schema.Schema{YANG: boxSchema()})
	own := ledgerAfter(must(first.Plan(holding(nil))), running)
	next := alone(config(strings.Replace(xml, ">24<", ">25<", 1)), own, first.Schema)
	for name, run := range map[string]func(){
		"read":        func() { must(source.Read(source.Source{Text: text})) },
		"first plan":  func() { ledgerAfter(must(first.Plan(holding(nil))), running) },
		"second plan": func() { must(next.Plan(holding(running))) },
		"drift":       func() { own.Drift(running, plan.Ignore{}) },
		"redact":      func() { plan.AddSecrets(new(redact.Redactor), running, boxSchema(), own) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				run()
			}
		})
	}
}
