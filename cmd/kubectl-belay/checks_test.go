package main

import (
	"testing"

	"github.com/belay-netconf/belay/internal/plugin"
	"github.com/belay-netconf/belay/internal/testkit/world"
)

func TestDiffRefusesACheckThatCannotFail(t *testing.T) {
	d := newDesk(t)
	d.confirmed(d.Config("name", "edge", hostname("old")))
	file := d.file(d.manifests(
		d.Config("name", "edge", hostname("old"), world.XPathCheck("ports", "not(/interfaces/interface[oper-staus = 'down'])")),
		d.Config("quoted", "edge", system("<location>ams</location>"), world.XPathCheck("ports", `"/system"`)),
		d.Config("fine", "edge", manyInterfaces(1), neverPasses),
	))
	d.belay(plugin.ExitError, "diff", "-f", file).prints("fine on edge").notes("did you mean oper-status?", "Remove the quotes")
}
