package validate

import (
	"fmt"
	"testing"
)

func TestConstraintsHoldInAndOnDeferredContainers(t *testing.T) {
	var padding string
	for i := range 30 {
		padding += fmt.Sprintf("leaf p%d { type string; } ", i)
	}
	f := load(t, `grouping g { `+padding+` leaf size { type uint8; default 5; } leaf-list few { type string; max-elements 1; } }
		container top { container read { uses g; } container unread { uses g; } }
		leaf limit { type uint8; must ". >= /top/read/size"; }`)
	if !f.schema.Root.Child("urn:m", "top").Deferred() {
		t.Fatal("the container is too small to be deferred")
	}
	before := f.data("<limit>5</limit>")
	for edit, want := range map[string]string{
		"<top><unread><size>9</size></unread></top>":           "",
		"<limit>4</limit>":                                     "must-violation limit",
		"<top><read><size>6</size></read></top>":               "must-violation limit",
		"<top><unread><few>a</few><few>b</few></unread></top>": "too-many-elements top/unread/few",
		"<top><read><few>a</few><few>b</few></read></top>":     "too-many-elements top/read/few",
	} {
		after := f.edit(before, edit)
		if full, change := faults(f.Full(t.Context(), after)), faults(f.Change(t.Context(), before, after)); full != want || change != want {
			t.Errorf("%s: got %q in full and %q as a change, want %q", edit, full, change, want)
		}
	}
}

// IOS XR has thousands of such conditions, in a schema of a million nodes.
func TestAWhenThatMayReadAnythingDoesNotWalkTheSchema(t *testing.T) {
	var groupings string
	for i := range 16 {
		groupings += fmt.Sprintf("grouping g%d { container a { uses g%d; } container b { uses g%[2]d; } } ", i, i+1)
	}
	f := load(t, groupings+`grouping g16 { leaf x { type string; } } container top { uses g0; }
		leaf mode { type string; } leaf extra { when "../mode/text() = 'on'"; type string; }`)
	if allocations := testing.AllocsPerRun(1, func() { New(f.schema) }); allocations > 1000 {
		t.Errorf("the plans took %v allocations", allocations)
	}
	if got := faults(f.Full(t.Context(), f.data("<mode>off</mode><extra>x</extra>"))); got == "" {
		t.Error("the condition is not checked")
	}
}
