package controllers_test

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/testkit/world"
	"github.com/belay-netconf/belay/internal/wire"
	"github.com/belay-netconf/belay/internal/xmltree"
	"github.com/belay-netconf/belay/netconfd"
)

// boxRouter returns a router with the module "box" that holds base. The Device
// "front" leads to it, and is of unknown make and has a habit.
func boxRouter(t *testing.T, base string, habit devicetest.Rewrite) (*world.World, *world.Router) {
	t.Helper()
	w := world.New(t)
	modules, err := netconfd.LoadModules(netconfd.ModuleOptions{Dirs: []string{"../internal/plan/testdata"}, Modules: []string{"box"}})
	w.Must(err)
	r := w.Router("edge", netconfd.Options{Modules: modules})
	if base != "" {
		r.HandEdit(base)
	}
	habits := &devicetest.Habits{Rewrite: habit}
	addFront(w, r, func(server net.Conn) net.Conn { return habits.Front(server) })
	return w, r
}

func inBox(top, content string) string {
	return fmt.Sprintf(`<%s xmlns="urn:box">%s</%[1]s>`, top, content)
}

func boxPort(name, content string) string {
	return "<port><name>" + name + `</name><medium xmlns:box="urn:box">box:copper</medium>` + content + "</port>"
}

func both(outer, inner devicetest.Rewrite) devicetest.Rewrite {
	return func(op *xmltree.Element, send devicetest.Send) *xmltree.Element {
		return outer(op, func(op *xmltree.Element) *xmltree.Element { return inner(op, send) })
	}
}

func answer(body *xmltree.Element) *xmltree.Element {
	return xmltree.New(wire.NSBase, "rpc-reply", body)
}

func refusal(message string) *xmltree.Element {
	return answer(wire.Errorf(wire.TypeApplication, wire.TagOperationFailed, "%s", message).Element())
}

func unverified(dc *v1alpha1.DeviceConfig) string {
	if meta.IsStatusConditionFalse(dc.Status.Conditions, v1alpha1.ConditionVerified) {
		return meta.FindStatusCondition(dc.Status.Conditions, v1alpha1.ConditionVerified).Message
	}
	return ""
}

func boxPool(size string) string {
	return inBox("pool", `<medium xmlns:box="urn:box">box:fibre</medium><id>probe</id><size>`+size+"</size>")
}

// stayed fails the test if a drift check finds anything. It knows of the check from
// another DeviceConfig, whose correction would take this one's along.
func stayed(w *world.World, r *world.Router, dc *v1alpha1.DeviceConfig, history string) {
	w.T.Helper()
	probe := confirmed(w, w.Config("probe", "front", boxPool("1")))
	r.HandEdit(boxPool("2"))
	w.Clock.Advance(10 * time.Minute)
	w.AwaitThat(probe, "corrected", func() bool { return outcomes(probe) == "Correct:Confirmed Apply:Confirmed" })
	if w.Refresh(dc); drifted(dc) || outcomes(dc) != history || len(probe.Status.SharedWith) > 0 {
		w.T.Fatalf("after a drift check:\n%s", world.YAML(dc))
	}
}

func TestSecretThatMayBeWrittenButNotReadIsCommittedAndUnverified(t *testing.T) {
	t.Parallel()
	secret := func(value string) string { return inBox("system", "<password>"+value+"</password>") }
	w, r := boxRouter(t, secret("MARKER-0"), devicetest.OnReads(devicetest.Dropping("system")))
	dc := confirmed(w, w.Config("radius", "front", secret("MARKER-1")))
	setXML(w, dc, secret("MARKER-2"))
	wantIn(t, w.Await(dc, v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed), "Verified")
	r.Expect(secret("MARKER-2"))
	wantIn(t, unverified(dc), "/system/password: the device does not show it")
	wantIn(t, strings.Join(dc.Status.Diff, "\n"), "/system/password")

	w.Edit(dc, func() {
		dc.Spec.Config.XML, dc.Spec.Health.Checks = secret("MARKER-3"), []v1alpha1.Check{world.XPathCheck("up", "/ports/port")}
	})
	w.Await(dc, v1alpha1.PhaseRolledBack, v1alpha1.ReasonCheckFailed)
	r.Expect(secret("MARKER-2"))
	if text := fmt.Sprint(dc.Status, w.Events()); strings.Contains(text, "MARKER") {
		t.Error(text)
	}

	w.Remove(dc)
	w.AwaitGone(dc)
	r.Expect("")
	w.Eventually(func() string {
		if events := w.Events(); !strings.Contains(events, "NotReverted: ") || strings.Contains(events, "Revert confirmed") {
			return events
		}
		return ""
	})
}

func TestMovedEntryKeepsItsContentOnAServerThatReplacesIt(t *testing.T) {
	t.Parallel()
	a, b := "<rule><name>a</name><action>theirs</action></rule>", "<rule><name>b</name><action>also theirs</action></rule>"
	w, r := boxRouter(t, inBox("acl", a+b), devicetest.OnEdits(func(e *xmltree.Element) {
		if _, moves := e.Attr(wire.NSYANG, "insert"); moves {
			e.SetAttr(wire.NSBase, "operation", "replace")
		}
	}))
	dc := confirmed(w, w.Config("policy", "front", inBox("acl", "<rule><name>b</name></rule><rule><name>a</name></rule>")))
	r.Expect(inBox("acl", b+a))
	w.Remove(dc)
	w.AwaitGone(dc)
	r.Expect(inBox("acl", a+b))
}

func TestEditThatDestroysOtherDataIsNotCommitted(t *testing.T) {
	t.Parallel()
	base := inBox("ports", boxPort("e0", "<description>theirs</description>"))
	w, r := boxRouter(t, base, devicetest.OnEdits(func(e *xmltree.Element) {
		if e.Name == "port" {
			e.Add(xmltree.New(e.Space, "description").SetAttr(wire.NSBase, "operation", "remove"))
		}
	}))
	dc := w.Config("mtu", "front", inBox("ports", boxPort("e0", "<mtu>9000</mtu>")))
	w.Add(dc)
	wantIn(t, w.Await(dc, v1alpha1.PhaseFailed, v1alpha1.ReasonNotApplied), "/ports/port[name='e0']/description is gone")
	r.Expect(base)
	r.ExpectUnlocked()
}

func TestCaseChangesOnAServerThatKeepsTheOldOneUnlessToldToRemoveIt(t *testing.T) {
	t.Parallel()
	base := inBox("system", "<server>ntp</server>")
	w, r := boxRouter(t, base, func(op *xmltree.Element, send devicetest.Send) *xmltree.Element {
		if edit := op.Child("config").Child("system"); edit != nil && !strings.Contains(edit.String(), `operation="remove"`) {
			return refusal("Data for both cases")
		}
		return send(op)
	})
	dc := confirmed(w, w.Config("clock", "front", inBox("system", "<manual>noon</manual>")))
	r.Expect(inBox("system", "<manual>noon</manual>"))
	w.Remove(dc)
	w.AwaitGone(dc)
	r.Expect(base)
}

func TestServerThatHonoursOneSiblingOfAFilterShowsNoDriftAndLosesNoEntry(t *testing.T) {
	t.Parallel()
	base := inBox("ports", boxPort("e0", "")+boxPort("e1", ""))
	w, r := boxRouter(t, base, func(op *xmltree.Element, send devicetest.Send) *xmltree.Element {
		xmltree.Walk(op.ChildrenNamed("filter"), func(e *xmltree.Element) {
			e.Children = slices.CompactFunc(e.Children, func(a, b *xmltree.Element) bool { return a.Name == b.Name })
		})
		return send(op)
	})
	dc := confirmed(w, w.Config("ports", "front", inBox("ports", boxPort("e0", "<mtu>1</mtu>")+boxPort("e1", "<mtu>1</mtu>")+boxPort("e2", ""))))
	if stayed(w, r, dc, "Apply:Confirmed"); unverified(dc) != "" {
		t.Error(unverified(dc))
	}
	w.Remove(dc)
	w.AwaitGone(dc)
	r.Expect(base + boxPool("1"))
}

// deactivating keeps the attribute inactive of a port, which netconfd cannot, in its leaf trunk.
var deactivating = both(devicetest.OnEdits(func(e *xmltree.Element) {
	if _, off := e.Attr("", "inactive"); off {
		e.Attrs = nil
		e.Add(xmltree.New(e.Space, "trunk"))
	} else if _, on := e.Attr("", "active"); on {
		e.Attrs = nil
		e.Add(xmltree.New(e.Space, "trunk").SetAttr(wire.NSBase, "operation", "remove"))
	}
}), devicetest.OnReads(func(e *xmltree.Element) {
	if e.Child("trunk") != nil {
		devicetest.Dropping("trunk")(e.SetAttr("", "inactive", "inactive"))
	}
}))

func TestAttributeThatDeactivatesIsCommittedCheckedForDriftAndTakenOff(t *testing.T) {
	t.Parallel()
	up, down := inBox("ports", boxPort("e0", "")), inBox("ports", boxPort("e0", "<trunk/>"))
	w, r := boxRouter(t, "", deactivating)
	dc := confirmed(w, w.Config("neighbour", "front", up))
	setXML(w, dc, strings.Replace(up, "<port>", `<port inactive="inactive">`, 1))
	w.Await(dc, v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed)
	wantIn(t, strings.Join(dc.Status.Diff, "\n"), "+ /ports/port[name='e0']/@inactive")
	r.Expect(down)

	r.HandEdit(inBox("ports", `<port><name>e0</name><trunk xmlns:nc="`+wire.NSBase+`" nc:operation="remove"/></port>`))
	w.Clock.Advance(10 * time.Minute)
	w.AwaitThat(dc, "corrected", func() bool { return strings.HasPrefix(outcomes(dc), "Correct:Confirmed") })
	r.Expect(down)

	setXML(w, dc, up)
	w.Await(dc, v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed)
	r.Expect(up)
}

func TestValueThatTheDeviceAcceptsAndDoesNotKeepIsNotApplied(t *testing.T) {
	t.Parallel()
	var committed atomic.Bool
	for when, habit := range map[string]devicetest.Rewrite{
		"at the edit": devicetest.OnEdits(devicetest.Dropping("enabled")),
		"at the commit": func(op *xmltree.Element, send devicetest.Send) *xmltree.Element {
			if op.Name == "commit" {
				committed.Store(true)
			}
			return devicetest.OnReads(func(e *xmltree.Element) {
				if e.Name == "enabled" && committed.Load() {
					e.Text = "true"
				}
			})(op, send)
		},
	} {
		t.Run(when, func(t *testing.T) {
			t.Parallel()
			base := inBox("ports", boxPort("e0", "<enabled>true</enabled>"))
			w, r := boxRouter(t, base, habit)
			dc := w.Config("dhcp", "front", inBox("ports", boxPort("e0", "<mtu>1</mtu><enabled>false</enabled>")))
			w.Add(dc)
			wantIn(t, w.Await(dc, v1alpha1.PhaseFailed, v1alpha1.ReasonNotApplied), `/ports/port[name='e0']/enabled is "true" and not "false"`)
			r.Expect(base)
			r.ExpectUnlocked()
		})
	}
}

func TestEntryThatTheDeviceMergedIntoARangeIsNotSaidToBeRemoved(t *testing.T) {
	t.Parallel()
	w, _ := boxRouter(t, "", devicetest.OnEdits(func(e *xmltree.Element) {
		if len(e.ChildrenNamed("tag")) == 3 {
			e.Children = []*xmltree.Element{xmltree.NewText(e.Space, "tag", "10-12")}
		}
	}))
	dc := confirmed(w, w.Config("vlans", "front", inBox("system", "<tag>10</tag><tag>11</tag><tag>12</tag>")))
	setXML(w, dc, inBox("system", "<tag>10</tag><tag>11</tag>"))
	wantIn(t, w.Await(dc, v1alpha1.PhaseConfirmed, ""), "Verified")
	wantIn(t, unverified(dc), "/system/tag[.='12']: Belay did not find it")
}

func TestDeviceThatCannotBeReadWholeIsChanged(t *testing.T) {
	t.Parallel()
	for name, reply := range map[string]*xmltree.Element{"it refuses": refusal("a filter is required"), "it hangs up": nil} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w, r := boxRouter(t, "", func(op *xmltree.Element, send devicetest.Send) *xmltree.Element {
				if op.Name == "get-config" && op.Child("filter") == nil {
					return reply.Clone()
				}
				return send(op)
			})
			dc := confirmed(w, w.Config("name", "front", inBox("system", "<hostname>a</hostname>")))
			r.Expect(inBox("system", "<hostname>a</hostname>"))
			w.Remove(dc)
			w.AwaitGone(dc)
			r.Expect("")
		})
	}
}

func TestSecretsThatAreEncryptedAfreshForEachReadStopNothing(t *testing.T) {
	t.Parallel()
	var reads atomic.Int64
	theirs := inBox("system", "<password>theirs</password>")
	w, r := boxRouter(t, theirs+inBox("acl", "<rule><name>a</name><password>theirs</password></rule>"), devicetest.OnReads(func(e *xmltree.Element) {
		if e.Name == "password" {
			e.Text = fmt.Sprint("cipher", reads.Add(1))
		}
	}))
	dc := confirmed(w, w.Config("action", "front", inBox("acl", "<rule><name>a</name><action>x</action></rule>")))
	r.Expect(theirs + inBox("acl", "<rule><name>a</name><action>x</action><password>theirs</password></rule>"))
	if len(dc.Status.Diff) != 1 || unverified(dc) != "" {
		t.Error(world.YAML(dc))
	}

	setXML(w, dc, inBox("acl", "<rule><name>a</name><action>x</action><password>ours</password></rule>"))
	w.Await(dc, v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed)
	r.Expect(theirs + inBox("acl", "<rule><name>a</name><action>x</action><password>ours</password></rule>"))
	wantIn(t, unverified(dc), "/acl/rule[name='a']/password: the device shows another value on every read")
	stayed(w, r, dc, "Apply:Confirmed Apply:Confirmed")
}

func TestBannerThatIsPaddedAtTheCommitIsCommittedOnce(t *testing.T) {
	t.Parallel()
	var edited atomic.Bool
	w, r := boxRouter(t, "", func(op *xmltree.Element, send devicetest.Send) *xmltree.Element {
		if op.Name == "edit-config" || op.Name == "commit" {
			edited.Store(op.Child("config").Child("system") != nil)
		}
		return devicetest.OnReads(func(e *xmltree.Element) {
			if e.Name == "location" && (op.Child("source").Child("running") != nil || !edited.Load()) {
				e.Text = strings.ReplaceAll(e.Text, "\n", "   \n") + "\n"
			}
		})(op, send)
	})
	dc := confirmed(w, w.Config("banner", "front", inBox("system", "<location>"+strings.Repeat("Authorised use only.\n", 4)+"Goodbye.</location>")))
	if stayed(w, r, dc, "Apply:Confirmed"); unverified(dc) != "" {
		t.Error(unverified(dc))
	}
}

func TestSomeoneElsesDraftOutsideWhatAChangeReadsIsNeitherCommittedNorDiscarded(t *testing.T) {
	t.Parallel()
	grantsAnyLock := func(op *xmltree.Element, send devicetest.Send) *xmltree.Element {
		if reply := send(op); op.Name != "lock" {
			return reply
		}
		return answer(xmltree.New(wire.NSBase, "ok"))
	}
	for _, name := range []string{"edge", "front"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w, r := boxRouter(t, "", grantsAnyLock)
			console, draft := r.Console(), inBox("ports", boxPort("draft", ""))
			defer console.Close()
			w.Must(console.EditConfig(t.Context(), device.Candidate, w.Parse(draft)))

			dc := w.Config("name", name, inBox("system", "<hostname>a</hostname>"))
			w.Add(dc)
			w.AwaitThat(dc, "refused", func() bool {
				ready := world.Ready(dc.Status.Conditions)
				return ready.Reason == v1alpha1.ReasonDeviceBusy && strings.Contains(ready.Message, "candidate")
			})
			if r.Expect(""); r.Read(device.Candidate) != world.Plain(w.Parse(draft)) {
				t.Fatalf("the candidate holds %s", r.Read(device.Candidate))
			}
			w.Must(console.DiscardChanges(t.Context()))
			w.Clock.Advance(time.Minute)
			w.Await(dc, v1alpha1.PhaseConfirmed, v1alpha1.ReasonConfirmed)
		})
	}
}
