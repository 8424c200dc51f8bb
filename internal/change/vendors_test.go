package change_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/change"
	script "github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

const (
	junos  = "http://xml.juniper.net/netconf/junos/1.0"
	iosXE  = "http://cisco.com/yang/cisco-ia?module=cisco-ia"
	iosXR  = "http://cisco.com/ns/yang/Cisco-IOS-XR-ifmgr-cfg"
	clixon = "http://clicon.org/lib"
	nxOS   = "http://cisco.com/ns/yang/cisco-nx-os-device"
)

func TestDeviceWithoutStartupIsSavedItsOwnWayOrSaidNotToBe(t *testing.T) {
	result := func(text string) script.Answer {
		return script.Reply(`<result xmlns="http://cisco.com/yang/cisco-ia">` + text + `</result>`)
	}
	for _, c := range []struct {
		mark, rpc      string
		answer         script.Answer
		unsaved, noted bool
	}{
		{mark: iosXE, rpc: "save-config", answer: result("Save running-config successful")},
		{mark: iosXE, rpc: "save-config", answer: result("Save running-config failed"), unsaved: true},
		{mark: nxOS, rpc: "copy_running_config_src", answer: script.OK},
		{mark: nxOS, rpc: "copy_running_config_src", answer: script.Refuse(wire.TagOperationFailed, "no space"), unsaved: true},
		{mark: iosXR},
		{mark: "urn:unknown", noted: true},
	} {
		with(t, append([]string{c.mark}, sessionBound...), func(r *rig) {
			r.policy.SaveToStartup = true
			r.On(c.rpc, c.answer)
			out := r.apply(change.Confirmed, "")
			if (out.Unsaved != "") != c.unsaved || (len(out.Warnings.Notes) > 0) != c.noted {
				t.Errorf("%s: unsaved %q, notes %q", c.mark, out.Unsaved, out.Warnings.Notes)
			}
			if c.rpc != "" {
				r.wantLast("commit get-config lock " + c.rpc + " unlock unlock close-session")
			}
		})
	}
}

func TestDeviceThatNeverLocksRunningIsChangedUnderTheCandidatesLock(t *testing.T) {
	for _, c := range []struct {
		mark   string
		tag    wire.Tag
		result change.Result
		reason string
	}{
		{iosXR, wire.TagLockDenied, change.Confirmed, ""},
		{"urn:unknown", wire.TagOperationFailed, change.Confirmed, ""},
		{wire.CapWritableRunning, wire.TagOperationNotSupported, change.Confirmed, ""},
		{wire.CapWritableRunning, wire.TagOperationFailed, change.Refused, v1alpha1.ReasonDeviceBusy},
		{"urn:unknown", wire.TagLockDenied, change.Refused, v1alpha1.ReasonDeviceBusy},
	} {
		with(t, append([]string{c.mark}, persistent...), func(r *rig) {
			r.policy.SaveToStartup = true
			r.On("lock", func(call *script.Call) {
				if call.Child("target").Child("running") != nil {
					script.Refuse(c.tag, "no")(call)
				} else {
					script.OK(call)
				}
			})
			if out := r.apply(c.result, c.reason); out.Unsaved != "" {
				t.Error(out.Unsaved)
			}
		})
	}
}

func TestEngineersPendingCommitOnJunosIsWaitedFor(t *testing.T) {
	stamp := func(seconds int) string {
		return fmt.Sprintf(`<date-time xmlns:junos="http://xml.juniper.net/junos/21.4R0/junos" junos:seconds="%d">then</date-time>`, seconds)
	}
	for _, c := range []struct {
		comment string
		age     int
		want    change.Result
	}{
		{"commit confirmed, rollback in 10mins", 30, change.Refused},
		{"commit confirmed, rollback in 10mins", 3600, change.Planned},
		{"ticket 7", 30, change.Planned},
	} {
		with(t, append([]string{junos, wire.CapValidate10}, sessionBound...), func(r *rig) {
			r.On("get-commit-information", script.Reply("<commit-information><commit-history><user>ana</user>"+stamp(1000)+
				"<comment>"+c.comment+"</comment></commit-history></commit-information>"))
			r.On("get-system-uptime-information", script.Reply("<system-uptime-information><current-time>"+stamp(1000+c.age)+
				"</current-time></system-uptime-information>"))
			out := change.Plan(r.t.Context(), clockwork.NewRealClock(), r, r.policy, r)
			if out.Result != c.want {
				r.t.Fatalf("%q, %s ago: got %s (%v)", c.comment, time.Duration(c.age)*time.Second, out.Result, out.Cause)
			}
			if c.want == change.Refused {
				wantOutcome(t, r.apply(change.Refused, v1alpha1.ReasonDeviceBusy), change.Refused, `by "ana"`)
				r.wantSent("validate", 0)
				r.wantSent("commit", 0)
			}
		})
	}
}

func TestSomeoneElsesPendingCommitOnClixonIsWaitedFor(t *testing.T) {
	for message, pending := range map[string]bool{
		"a confirmed-commit with the given persist-id was not found": true,
		"current confirmed-commit is not persistent":                 true,
		"no confirmed-commit is in progress":                         false,
	} {
		with(t, append([]string{clixon}, persistent...), func(r *rig) {
			if r.On("cancel-commit", script.Refuse(wire.TagInvalidValue, message)); !pending {
				r.apply(change.Confirmed, "")
				return
			}
			wantOutcome(t, r.apply(change.Refused, v1alpha1.ReasonDeviceBusy), change.Refused, "is pending")
			r.wantSent("edit-config", 0)
		})
	}
}

func TestWarningAboutTheTimerGoesWithTheWindow(t *testing.T) {
	var reply strings.Builder
	for _, message := range []string{
		"commit confirmed will be automatically rolled back in 10 minutes unless confirmed",
		"The configuration will roll back in 600s",
		"rollback files are nearly out of space",
	} {
		reply.WriteString((&wire.Error{Type: wire.TypeApplication, Tag: wire.TagOperationFailed, Warning: true, Message: message}).Element().String())
	}
	with(t, persistent, func(r *rig) {
		r.On("commit", r.then(after, after, script.Reply(reply.String()+"<ok/>")), script.OK)
		if shown := r.apply(change.Confirmed, "").Warnings.Messages; len(shown) != 1 || !strings.Contains(shown[0], "out of space") {
			t.Errorf("the warnings are %q", shown)
		}
	})
}
