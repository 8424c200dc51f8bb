package junos

import (
	"slices"

	"github.com/belay-netconf/belay/internal/xmltree"
)

// Some lists are keyed by which of several elements an entry has, as a route
// filter is by <orlonger/> or <upto>/24</upto>. YANG cannot say that, so
// Juniper's modules have these two keys for the element's name and its text.
const (
	choiceIdent = "choice-ident"
	choiceValue = "choice-value"
)

// A choiceList has one more key, which tells it from other statements of the same name.
type choiceList struct {
	otherKey string
	choices  []string
}

var (
	matchTypes  = []string{"exact", "longer", "orlonger", "upto", "through", "prefix-length-range", "address-mask"}
	comparisons = []string{"equal", "greater-than", "less-than", "greater-than-equal", "less-than-equal"}

	choiceLists = map[string]choiceList{
		"route-filter":          {"address", matchTypes},
		"source-address-filter": {"address", matchTypes},
		"martians":              {"address", matchTypes},
		"rf_list":               {"address", matchTypes},
		"saf_list":              {"address", matchTypes},
		"prefix-list-filter":    {"list_name", matchTypes},
		"nexthop-weight":        {"weight", comparisons},
		"nexthop-ecmp":          {"ecmp", comparisons},
		"community":             {"community-name", []string{"equal-literal", "set", "plus-literal", "add", "minus-literal", "delete"}},
		"tunnel-attribute":      {"tunnel-attribute-name", []string{"set", "remove"}},
	}
)

func addChoiceKeys(entry *xmltree.Element) {
	list, ok := choiceLists[entry.Name]
	if !ok || entry.Child(list.otherKey) == nil {
		return
	}
	if i := slices.IndexFunc(entry.Children, func(e *xmltree.Element) bool { return e.Name == choiceIdent }); i >= 0 {
		if entry.Child(choiceValue) == nil {
			entry.Children = slices.Insert(entry.Children, i+1, xmltree.New(Namespace, choiceValue))
		}
		return
	}
	if i := slices.IndexFunc(entry.Children, func(e *xmltree.Element) bool { return slices.Contains(list.choices, e.Name) }); i >= 0 {
		// The element itself stays, as it may be known to hold a secret.
		chosen := entry.Children[i]
		entry.Children = slices.Insert(entry.Children, i, &xmltree.Element{Space: Namespace, Name: choiceIdent, Text: chosen.Name, Line: chosen.Line})
		chosen.Name = choiceValue
	}
}

// removeChoiceKeys is the reverse, for an entry whose children are copies.
func removeChoiceKeys(entry *xmltree.Element) {
	ident, value := entry.Child(choiceIdent), entry.Child(choiceValue)
	if ident == nil || !slices.Contains(choiceLists[entry.Name].choices, ident.Value()) {
		return
	}
	ident.Name, ident.Text = ident.Value(), value.Value()
	entry.Children = slices.DeleteFunc(entry.Children, func(e *xmltree.Element) bool { return e == value })
}
