//go:build interop

package e2e

import "testing"

func TestInteropYumaQualifiesWithItsKnownFault(t *testing.T) { qualifies(yuma(newSite(t), "edge")) }

func TestInteropYumaKeepsSomeoneElsesEditOutsideOurChange(t *testing.T) {
	sparesTheirEdit(yuma(newSite(t), "edge"), `<nacm xmlns="`+ietf+`netconf-acm"><groups><group><name>theirs</name></group></groups></nacm>`)
}
