package junos

import (
	"bytes"
	"regexp"
	"slices"

	"github.com/belay-netconf/belay/internal/xmltree"
)

var volatileAttributes = regexp.MustCompile(`[ \t]junos:(commit-\w+|changed(-\w+)?|key)="[^"<]*"`)

// ParsePasted parses any XML, and also that of Junos without its <rpc-reply>, which declares
// the prefix junos and which people leave out. The result may then be wrapped in a <config>.
func ParsePasted(text []byte) ([]*xmltree.Element, error) {
	elements, err := xmltree.ParseAll(text)
	if err != nil && volatileAttributes.Match(text) {
		elements, err = xmltree.ParseAll(volatileAttributes.ReplaceAll(text, nil))
	}
	if err != nil && bytes.Contains(text, []byte("junos:")) {
		wrapped := slices.Concat([]byte(`<config xmlns:junos="`+NSAttributes+`">`), text, []byte("</config>"))
		if declared, errDeclared := xmltree.ParseAll(wrapped); errDeclared == nil {
			return declared, nil
		}
	}
	return elements, err
}
