//go:build interop

package e2e

import (
	"errors"
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/lab"
	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/lab/tool"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// The cases take turns, since they share the server.
func TestInteropAnyServer(t *testing.T) {
	s := newSite(t)
	v := serverUnderTest(s)
	console := v.console(s, "the server")
	if held := console.lines("running"); held != "" {
		t.Fatalf("the cases erase the interfaces, system, routing and routing-policy of the server, which holds:\n%.2000s", held)
	}
	for _, c := range []struct {
		name    string
		applies bool
		account account
		play    func(*trial)
	}{
		{"HealthyChangeAndFailingCheck", true, v.account, (*trial).healthyAndFailing},
		{"PruneDriftAndDeletion", true, v.account, func(c *trial) { livesAndLeaves(c.router) }},
		{"TwoEntriesDoNotDrift", true, v.account, (*trial).twoEntries},
		{"OrderedList", true, v.account, (*trial).orderedList},
		{"Choices", true, v.account, (*trial).choices},
		{"FrozenOperator", true, v.account, (*trial).frozenOperator},
		{"CutPath", true, v.account, (*trial).cutPath},
		{"KilledOperatorIsSucceeded", true, v.account, (*trial).succeeded},
		{"KilledOperatorsChangeIsCancelled", true, v.account, (*trial).killedThenCancelled},
		{"KilledOperatorsChangeExpires", true, v.account, (*trial).killedThenExpired},
		{"CancelAcrossModules", true, v.account, (*trial).cancelAcrossModules},
		{"SomeoneElsesEdit", true, v.account, func(c *trial) { sparesTheirEdit(c.router, system("<contact>theirs</contact>")) }},
		{"SomeoneElsesPendingCommit", true, v.account, (*trial).theirPendingCommit},
		{"SomeoneElsesEditOfRunning", true, v.account, (*trial).theirEditOfRunning},
		{"Qualify", true, v.account, func(c *trial) { qualifies(c.router) }},
		{"WriteOnlySecret", v.blind.user != "", v.blind, (*trial).writeOnlySecret},
		{"RefusedCommit", v.refusedContact != "", v.account, (*trial).refusedCommit},
		{"BackendRestart", v.restart != "", v.account, (*trial).backendRestart},
	} {
		if c.applies {
			t.Run(c.name, func(t *testing.T) { c.play(v.newTrial(t, c.account)) })
			console.eventually(time.Second, func() error {
				return console.call("<discard-changes/>", lockCandidate, bare.Edit(allTrees(` nc:operation="remove"`)), "<commit/>", unlockCandidate)
			})
		}
	}
	console.saveByHand()
}

// saveByHand makes startup equal running, on a server that has one.
func (r *router) saveByHand() {
	if err := r.call("<copy-config><target><startup/></target><source><running/></source></copy-config>"); !errors.Is(err, bare.ErrRefused) {
		r.check(err)
	}
}

func system(content string) string {
	return `<system xmlns="` + ietf + `system">` + content + "</system>"
}

// routes takes next hops, and gives each a static route.
func routes(nextHops ...string) string {
	var list strings.Builder
	for i, nextHop := range nextHops {
		fmt.Fprintf(&list, "<route><destination-prefix>198.51.100.%d/32</destination-prefix><next-hop>%s</next-hop></route>", i, nextHop)
	}
	return fmt.Sprintf(`<routing xmlns="%srouting"><control-plane-protocols><control-plane-protocol><type xmlns:rt="%[1]srouting">rt:static</type>`+
		`<name>main</name><static-routes><ipv4 xmlns="%[1]sipv4-unicast-routing">%s</ipv4></static-routes>`+
		`</control-plane-protocol></control-plane-protocols></routing>`, ietf, &list)
}

// neverPasses is a check that fails whatever the server holds.
const neverPasses = `
  health: {period: 1s, failureThreshold: 2, checks: [{name: closed, tcp: {address: "127.0.0.1:1"}}]}`

func (c *trial) healthyAndFailing() {
	good := c.interfaces(described("eth0", "good"))
	c.configure(good, quickly)
	c.awaitConfirmed(c.name)
	c.settled(good)
	c.configure(c.interfaces(described("eth0", "bad")), neverPasses)
	c.awaitPhase(c.name, v1alpha1.PhaseRolledBack, v1alpha1.ReasonCheckFailed)
	c.settled(good)
}

func (c *trial) twoEntries() {
	c.configure(c.interfaces(described("eth0", "a"), described("eth1", "b"), described("eth2", "c")), quickly+"\n  driftPolicy: Report\n  interval: 5s")
	c.awaitConfirmed(c.name)
	c.byHand(c.interfaces(described("eth2", "by hand")))
	dc := await(c.site, c.name, "Drifted", func(dc *v1alpha1.DeviceConfig) bool {
		return meta.IsStatusConditionTrue(dc.Status.Conditions, v1alpha1.ConditionDrifted)
	})
	if drift := meta.FindStatusCondition(dc.Status.Conditions, v1alpha1.ConditionDrifted).Message; !strings.Contains(drift, "by hand") ||
		strings.Contains(drift, "eth0") || strings.Contains(drift, "eth1") {
		c.Errorf("only eth2 was edited: %s", drift)
	}
}

func (c *trial) orderedList() {
	policy := func(statements ...string) string {
		return `<routing-policy xmlns="` + ietf + `routing-policy"><policy-definitions><policy-definition><name>export</name><statements>` +
			strings.Join(statements, "") + "</statements></policy-definition></policy-definitions></routing-policy>"
	}
	statement := func(name, actions string) string {
		return "<statement><name>" + name + "</name><actions>" + actions + "</actions></statement>"
	}
	const accept, reject, theirs = "<policy-result>accept-route</policy-result>", "<policy-result>reject-route</policy-result>", "<set-tag>7</set-tag>"
	c.configure(policy(statement("a", accept), statement("b", reject)), quickly)
	c.awaitConfirmed(c.name)
	c.byHand(policy(statement("a", theirs), statement("b", theirs)))
	c.configure(policy(statement("b", reject), statement("a", accept)), quickly)
	if c.device().Status.Dialect == "Yuma123" { // which ignores insert on an entry that exists
		c.awaitPhase(c.name, v1alpha1.PhaseFailed, v1alpha1.ReasonNotApplied)
		c.settled(policy(statement("a", accept+theirs), statement("b", reject+theirs)))
		return
	}
	c.awaitConfirmed(c.name)
	c.settled(policy(statement("b", reject+theirs), statement("a", accept+theirs)))
	if order := regexp.MustCompile(`>[ab]<`).FindAllString(string(xmltree.Append(nil, c.read("running")...)), -1); fmt.Sprint(order) != "[>b< >a<]" {
		c.Errorf("the statements are in the order %v", order)
	}
}

func (c *trial) choices() {
	config := func(zone, nextHop string) string {
		return system("<clock>"+zone+"</clock>") + routes(nextHop)
	}
	c.byHand(config("<timezone-name>Europe/Oslo</timezone-name>", "<next-hop-address>192.0.2.1</next-hop-address>"))
	other := config("<timezone-utc-offset>60</timezone-utc-offset>", "<special-next-hop>blackhole</special-next-hop>")
	c.configure(other, quickly)
	c.awaitConfirmed(c.name)
	c.settled(other)
}

// shortWindow leaves a loaded machine the time to see it open.
const shortWindow = 20 * time.Second

// awaitRollback waits until the first change is undone, and stops further tries.
func (w *window) awaitRollback() {
	w.Helper()
	history := await(w.site, w.name, "settled", func(dc *v1alpha1.DeviceConfig) bool { return len(dc.Status.History) > 0 }).Status.History
	w.kubectl("patch", "deviceconfig/"+w.name, "--type=merge", "--patch", `{"spec": {"dryRun": true}}`)
	w.awaitPhase(w.name, v1alpha1.PhasePlanned, v1alpha1.ReasonPlanned)
	first := history[len(history)-1]
	if first.Outcome != v1alpha1.PhaseRolledBack || strings.Contains(first.Message, "own undo failed") {
		w.Errorf("the change ended as %s: %s", first.Outcome, first.Message)
	}
	w.settled(w.before)
}

func (c *trial) frozenOperator() {
	w := openWindow(c.router, shortWindow)
	c.signal(c.operator, syscall.SIGSTOP)
	w.comesTo(w.before)
	c.signal(c.operator, syscall.SIGCONT)
	w.awaitRollback()
}

func (c *trial) cutPath() {
	w := openWindow(c.router, shortWindow)
	mend := c.path.cut()
	defer mend()
	w.comesTo(w.before)
	mend()
	w.awaitRollback()
}

func (c *trial) succeeded() {
	w := openWindow(c.router, time.Hour)
	w.passOn(func() { c.operator.Kill(); c.replaceOperator() })
	w.isStillOpen()
	w.annotate(v1alpha1.ExtendAnnotation, "2h")
	await(w.site, w.name, "extended", func(dc *v1alpha1.DeviceConfig) bool {
		return dc.Status.ConfirmDeadline != nil && dc.Status.ConfirmDeadline.After(w.opened.Status.ConfirmDeadline.Time)
	})
	w.approveAndSeeConfirmed()
	w.settled(w.after)
}

func (c *trial) killedThenCancelled() {
	w := openWindow(c.router, time.Hour)
	c.operator.Kill()
	w.annotate(v1alpha1.AbortAnnotation, "now")
	c.replaceOperator()
	w.awaitPhase(w.name, v1alpha1.PhaseRolledBack, v1alpha1.ReasonAborted)
	w.settled(w.before)
}

func (c *trial) killedThenExpired() {
	w := openWindow(c.router, shortWindow)
	c.operator.Kill()
	w.comesTo(w.before)
	c.replaceOperator()
	w.awaitRollback()
}

// cancelAcrossModules needs one module restored before another, whichever a server takes first.
func (c *trial) cancelAcrossModules() {
	routed := func(names ...string) string {
		var nextHops []string
		for _, name := range names {
			nextHops = append(nextHops, "<outgoing-interface>"+name+"</outgoing-interface>")
		}
		return c.interfaces(names...) + routes(nextHops...)
	}
	good := routed("eth0", "eth1")
	c.configure(good, quickly)
	c.awaitConfirmed(c.name)
	for _, bad := range []string{routed("eth0"), routed("eth0", "eth1", "eth2")} {
		c.configure(bad, neverPasses)
		c.Log(ready(c.awaitPhase(c.name, v1alpha1.PhaseRolledBack, v1alpha1.ReasonCheckFailed).Status.Conditions).Message)
		c.settled(good)
	}
}

// sparesTheirEdit leaves an edit in the candidate, which should lie outside /interfaces.
func sparesTheirEdit(r *router, theirs string) {
	person := r.logIn()
	defer person.Close()
	_, err := person.Call(bare.Edit(theirs))
	r.check(err)

	ours := r.interfaces(described("eth0", "ours"))
	r.configure(ours, quickly)
	r.awaitPhase(r.name, v1alpha1.PhasePending, v1alpha1.ReasonDeviceBusy)
	for store, want := range map[string]bool{"candidate": true, "running": false} {
		reply, err := person.Call("<get-config><source><" + store + "/></source></get-config>")
		r.check(err)
		if strings.Contains(string(reply), ">theirs<") != want || strings.Contains(string(reply), ">ours<") {
			r.Errorf("%s holds %.4000s", store, reply)
		}
	}
	_, err = person.Call("<discard-changes/>")
	r.check(err)
	r.awaitConfirmed(r.name)
	r.keeps(ours)
}

// theirPendingCommit has outlived its session, so no lock is in the way.
func (c *trial) theirPendingCommit() {
	theirs, ours := system("<contact>theirs</contact>"), c.interfaces(described("eth0", "ours"))
	c.check(c.call(bare.Edit(theirs), "<commit><confirmed/><confirm-timeout>3600</confirm-timeout><persist>theirs</persist></commit>"))
	cancel := sync.OnceValue(func() error {
		return c.call("<cancel-commit><persist-id>theirs</persist-id></cancel-commit>", "<discard-changes/>")
	})
	defer cancel() //nolint:errcheck // only if the case has failed
	c.configure(ours, quickly)
	c.Log(ready(c.awaitPhase(c.name, v1alpha1.PhasePending, v1alpha1.ReasonDeviceBusy).Status.Conditions).Message)
	c.shows(theirs + c.interfaces())
	c.check(cancel())
	c.awaitConfirmed(c.name)
	c.settled(system("") + ours)
}

// theirEditOfRunning comes in the window. A server may refuse it, but the confirm must not undo it.
func (c *trial) theirEditOfRunning() {
	w, theirs := openWindow(c.router, time.Hour), system("<contact>theirs</contact>")
	if err := c.call(strings.Replace(bare.Edit(theirs), "<candidate/>", "<running/>", 1)); errors.Is(err, bare.ErrRefused) {
		c.Log("The server refuses an edit of running.")
		theirs = system("")
	} else {
		c.check(err)
	}
	w.approveAndSeeConfirmed()
	c.settled(w.after + theirs)
}

func (r *router) device() *v1alpha1.Device {
	r.Helper()
	return await(r.site, r.name, "recognised", func(d *v1alpha1.Device) bool { return d.Status.Dialect != "" })
}

// knownFaults are what a qualification finds, by dialect.
var knownFaults = map[string]string{
	"Netconfd": "", "Yuma123": "ExpiryRunningLocked", "Netopeer2": "ExpiryRunningLocked",
	"Clixon": "Filters LockWhilePending CandidateAfterRevert",
}

func qualifies(r *router) {
	before := r.interfaces(described("eth0", "before"), "eth1")
	r.byHand(before)
	r.saveByHand()
	plugin, err := tool.Belay(r.Context(), "kubectl-belay")
	r.check(err)
	cmd := exec.CommandContext(r.Context(), plugin, "qualify", r.name, "-f", "-", "--yes",
		"--kubeconfig", cluster.Kubeconfig, "--namespace", r.namespace, "--timeout", (2 * lab.WaitLimit).String())
	cmd.Stdin = strings.NewReader(r.interfaces(described("eth0", "harmless")))
	out, err := cmd.CombinedOutput()
	r.Logf("%s", out)
	r.check(err)
	r.keeps(before)

	d := r.device()
	var faults []string
	for _, c := range d.Status.Qualification.Cases {
		if c.Result == v1alpha1.CaseFault {
			faults = append(faults, c.Name)
		}
	}
	if want, known := knownFaults[d.Status.Dialect]; known && strings.Join(faults, " ") != want {
		r.Errorf("the faults of %s are %v, want %q", d.Status.Dialect, faults, want)
	}
}

func (c *trial) writeOnlySecret() {
	radius := func(secret string) string {
		return system("<radius><server><name>aaa</name><udp><address>192.0.2.9</address><shared-secret>" + secret + "</shared-secret></udp></server></radius>")
	}
	c.byHand(radius("old-secret"))
	c.configure(radius("new-secret"), quickly)
	if dc := c.awaitConfirmed(c.name); !meta.IsStatusConditionFalse(dc.Status.Conditions, "Verified") {
		c.Errorf("the conditions are %+v", dc.Status.Conditions)
	}
	c.settled(radius("new-secret"))
}

func (c *trial) refusedCommit() {
	c.configure(system("<contact>"+c.server.refusedContact+"</contact>"), quickly+"\n  confirmTimeout: 1h")
	c.awaitPhase(c.name, v1alpha1.PhaseFailed, v1alpha1.ReasonDeviceRejected)
	later := system("<contact>later</contact>")
	c.check(c.call(lockCandidate, bare.Edit(later), "<commit/>", unlockCandidate)) // which a pending commit would refuse
	c.settled(later)
}

func (c *trial) backendRestart() {
	w := openWindow(c.router, time.Hour)
	c.check(exec.CommandContext(c.Context(), c.server.restart).Run())
	w.awaitRollback()
}
