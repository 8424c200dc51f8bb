package xmldiff_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/xmldiff"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// stored returns a witness as it comes back from a record, and its JSON.
func stored(t *testing.T, w *xmldiff.Witness) (*xmldiff.Witness, string) {
	t.Helper()
	data, err := json.Marshal(w)
	loaded := new(xmldiff.Witness)
	if err != nil || json.Unmarshal(data, loaded) != nil {
		t.Fatalf("cannot store %s: %v", data, err)
	}
	return loaded, string(data)
}

func system(content string) string { return "<system><host>h</host>" + content + "</system>" }

func TestVerdicts(t *testing.T) {
	password := func(value string) string { return system("<password>" + value + "</password>") }
	tests := map[string]struct {
		before, candidate, read string
		want                    xmldiff.Verdict
	}{
		"others added a leaf":          {ports("1 <mtu>1</mtu>"), ports("1 <mtu>2</mtu>"), ports("1 <mtu>2</mtu><note>n</note>"), xmldiff.New},
		"others changed another entry": {ports("1", "2"), ports("1 <mtu>2</mtu>", "2"), ports("1", "2 <mtu>2</mtu>"), xmldiff.Old},
		"others filled the same list":  {"", acl("tag", "a", "b"), acl("tag", "c"), xmldiff.Old},
		"others set a third value":     {system(""), system("<place>a</place>"), system("<place>b</place>"), xmldiff.Neither},
		"half of it":                   {ports("1", "2"), ports("1 <mtu>2</mtu>", "2 <mtu>2</mtu>"), ports("1 <mtu>2</mtu>", "2"), xmldiff.Neither},
		"the entry is gone":            {ports("1 <mtu>1</mtu>", "2"), ports("1", "2"), ports("2"), xmldiff.Neither},
		"the device is blank":          {ports("1"), ports("1 <mtu>1</mtu>"), "", xmldiff.Neither},
		"a new order, and a new entry": {acl("rule", "a", "b"), acl("rule", "b", "a"), acl("rule", "b", "x", "a"), xmldiff.New},
		"a third order":                {acl("rule", "a", "b", "c"), acl("rule", "b", "a", "c"), acl("rule", "c", "b", "a"), xmldiff.Neither},
		"salted again":                 {password("$6$a$x"), password("$6$b$x"), password("$6$c$x"), xmldiff.New},
		"hashed at the commit":         {system(""), password("plain"), password("$9$abc"), xmldiff.New},
		"the old hash":                 {password("$6$a$x"), password("$6$b$x"), password("$6$a$x"), xmldiff.Old},
		"another plain password":       {password("a"), password("b"), password("c"), xmldiff.Neither},
		"a new hash, without the rest": {password("$6$a$x"), password("$6$b$x") + "<ssh/>", password("$6$c$x"), xmldiff.Neither},
	}
	for name, tt := range tests {
		for _, o := range []xmldiff.Options{{Ordered: true}, {Schema: schema()}} {
			w, _ := stored(t, o.Witness(top(tt.before), top(tt.candidate)))
			if whole, filtered := w.Judge(top(tt.read)), w.Judge(tree.FilterElements(top(tt.read), w.Filter())); whole != tt.want || filtered != tt.want {
				t.Errorf("%s, schema %v: got %v and filtered %v, want %v", name, o.Schema != nil, whole, filtered, tt.want)
			}
		}
	}
}

// slots is a configuration as a list of independent values, so that the right verdict is plain to see.
type slots [12]int

func (s slots) read() []*xmltree.Element {
	var entries []string
	for i := 0; i < len(s); i += 3 {
		if s[i] == 0 {
			continue
		}
		entry := fmt.Sprint(i, " ")
		for j, name := range []string{"mtu", "note"} {
			if v := s[i+1+j]; v > 0 {
				entry += fmt.Sprintf("<%s>%d</%[1]s>", name, v)
			}
		}
		entries = append(entries, entry)
	}
	return top(system("") + ports(entries...))
}

func (s slots) edited(random *rand.Rand, edits int) slots {
	for range edits {
		s[random.IntN(len(s))] = random.IntN(3)
	}
	for i := 0; i < len(s); i += 3 {
		if s[i] = min(s[i], 1); s[i] == 0 {
			s[i+1], s[i+2] = 0, 0
		}
	}
	return s
}

func TestAWitnessIsNeverWrong(t *testing.T) {
	decided := 0
	for seed := range uint64(3000) {
		random := rand.New(rand.NewPCG(seed, 0))
		before := slots{}.edited(random, 20)
		candidate := before.edited(random, 3)
		read := []slots{before, candidate}[seed%2].edited(random, random.IntN(4))
		isOld, isNew := true, true
		for i := range before {
			if before[i] != candidate[i] {
				isOld, isNew = isOld && read[i] == before[i], isNew && read[i] == candidate[i]
			}
		}
		for _, o := range []xmldiff.Options{{}, {Schema: schema()}} {
			got := o.Witness(before.read(), candidate.read()).Judge(read.read())
			if got == xmldiff.Old && !isOld || got == xmldiff.New && !isNew {
				t.Fatalf("seed %d, schema %v: %v for %v, from %v to %v", seed, o.Schema != nil, got, read, before, candidate)
			}
			if got != xmldiff.Neither {
				decided++
			}
		}
	}
	if decided < 4500 {
		t.Errorf("only %d of 6000 were decided", decided)
	}
}

// large returns about 1 MB in a long list and in many names.
func large(value string) string {
	var entries []string
	var names strings.Builder
	for i := range 10_000 {
		entries = append(entries, fmt.Sprintf("%d <mtu>%s</mtu><note>MARKER-%[1]d</note>", i, value))
	}
	for i := range 1000 {
		fmt.Fprintf(&names, "<group-%d><password>$6$%s</password><leaf>%[2]s</leaf></group-%[1]d>", i, value)
	}
	return ports(entries...) + "<many>" + names.String() + "</many>"
}

func TestAWitnessOfALargeChangeIsSmallHasNoValuesAndMissesNothing(t *testing.T) {
	before, candidate := large("old"), large("MARKER")
	w, text := stored(t, xmldiff.Options{}.Witness(top(before), top(candidate)))
	if len(text) > 64<<10 || strings.Contains(text, "MARKER") {
		t.Errorf("%d bytes: %.200s", len(text), text)
	}
	for read, want := range map[string]xmldiff.Verdict{
		before: xmldiff.Old, candidate + "<ssh/>": xmldiff.New,
		strings.Replace(candidate, "<id>9876</id><mtu>MARKER", "<id>9876</id><mtu>old", 1):   xmldiff.Neither,
		strings.Replace(candidate, "MARKER</leaf></group-987>", "old</leaf></group-987>", 1): xmldiff.Neither,
	} {
		if got := w.Judge(top(read)); got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestTheFilterLeavesOutWhatIsNotTouched(t *testing.T) {
	w := xmldiff.Options{Schema: schema()}.Witness(top(system("")+ports("1")), top(system("")+ports("1", "2")))
	if got := string(xmltree.Append(nil, w.Filter()...)); got != `<top xmlns="urn:m"><ports><port/></ports></top>` {
		t.Errorf("got %s", got)
	}
}

func TestAWitnessInFormat1IsStillUnderstoodAndAnUnknownOneSaysNeither(t *testing.T) {
	const sample = `{"version":1,"spaces":["urn:m"],"watches":[{"name":"top","children":[{"name":"ports","children":[` +
		`{"name":"port","keys":["kind","id"],"counted":true,"children":[{"name":"mtu","counted":true}]}]}]}],` +
		`"places":"AAAgAAAAAAAAAAAAAAAAAAAAAAAAAQAQBAEAAAAAAAAAAAAAAAAACAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAABAAAACCIAAAAAAAAAAAAAAAAIAAAAAAAAAAAAAAAAAAAAAAAAAEAAAAAAAAAAAAAAAAAAAA",` +
		`"old":1531664250391812685,"new":6824528856523800245}`
	before, after := top(ports("1 <mtu>1</mtu>")), top(ports("1 <mtu>2</mtu>"))
	var w xmldiff.Witness
	if err := json.Unmarshal([]byte(sample), &w); err != nil || w.Judge(before) != xmldiff.Old || w.Judge(after) != xmldiff.New {
		_, now := stored(t, xmldiff.Options{Schema: schema()}.Witness(before, after))
		t.Errorf("error %v; a witness is now %s", err, now)
	}
	inactive := top(ports(`1 <mtu inactive="inactive">2</mtu>`))
	if w.Judge(inactive) != xmldiff.New {
		t.Error("an attribute counts, which it did not when the witness was stored")
	}
	if w.Version = 99; w.Judge(after) != xmldiff.Neither {
		t.Error("an unknown format is judged")
	}
}

func BenchmarkMegabyte(b *testing.B) {
	text := large("1")
	before, one, all := top(text), top(strings.Replace(text, "<mtu>1", "<mtu>2", 1)), top(large("2"))
	o := xmldiff.Options{Ordered: true}
	w := o.Witness(before, all)
	for name, run := range map[string]func(){
		"diff of one leaf":    func() { o.Diff(before, one) },
		"diff of all":         func() { o.Diff(before, all) },
		"witness of one leaf": func() { o.Witness(before, one) },
		"witness of all":      func() { o.Witness(before, all) },
		"judge":               func() { w.Judge(all) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				run()
			}
		})
	}
}
