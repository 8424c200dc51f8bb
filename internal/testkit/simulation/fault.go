package simulation

import (
	"cmp"
	"fmt"
	"time"

	"github.com/belay-netconf/belay/internal/worker"
)

// Step is one request of an operator, to the API server or to a router.
type Step struct {
	Router string
	// Config is the DeviceConfig whose record is loaded or saved.
	Config string
	// Name is an rpc's operation, or one of Login, Load and Save.
	Name string
}

// The steps that are not rpcs.
const (
	Login = "login"
	Load  = "load record"
	Save  = "save record"
)

// Fault is something that goes wrong in a Step. The zero value is nothing.
type Fault string

// The faults.
const (
	// The operator is killed, and its connections are closed.
	DiesBefore Fault = "the operator dies before"
	DiesAfter  Fault = "the operator dies after"
	// Its node is lost, so its sessions stay half-open with all that they hold.
	VanishesBefore Fault = "the operator vanishes before"
	VanishesAfter  Fault = "the operator vanishes after"
	// A successor starts while the old leader is in this step, and goes on for a while.
	Deposed Fault = "the leader is deposed in"

	// The caller hears nothing until it gives up.
	RequestLost Fault = "the request is lost in"
	ReplyLost   Fault = "the reply is lost in"
	// The caller gets an error at once.
	FailsBefore Fault = "the connection breaks before"
	FailsAfter  Fault = "the connection breaks after"
	// The request arrives after the caller has given up, or has died.
	Late            Fault = "the request is late in"
	LateAndVanishes Fault = "the operator vanishes, with its request late, in"

	// Someone else has written the record.
	Conflict Fault = "the record is rewritten before"
	// The API server is away for longer than a Window.
	APIAway Fault = "the API server goes away before"

	Reboots Fault = "the router reboots before"
	// After the reboot, a stranger gets the id of our session, and takes a lock.
	RebootsForImpostor Fault = "the router reboots, and a stranger gets our session id, before"
	// The router's clock jumps to the end of the Window.
	TimerFires Fault = "the timer fires before"

	// A stranger leaves an edit in the candidate for a while.
	StrangerDrafts Fault = "a stranger edits the candidate before"
	// A stranger changes running: somewhere else, or a leaf that the change sets too.
	StrangerEdits      Fault = "a stranger edits running before"
	StrangerOverwrites Fault = "a stranger overwrites our leaf before"
	// A stranger holds a lock for a while.
	StrangerLocks Fault = "a stranger takes a lock before"

	// People are no faults, but they pick their moments as badly.
	PersonAborts  Fault = "a person aborts before"
	PersonExtends Fault = "a person extends before"
)

// Faults lists them all.
var Faults = []Fault{
	DiesBefore, DiesAfter, VanishesBefore, VanishesAfter, Deposed,
	RequestLost, ReplyLost, FailsBefore, FailsAfter, Late, LateAndVanishes, Conflict, APIAway,
	Reboots, RebootsForImpostor, TimerFires, StrangerDrafts, StrangerEdits, StrangerOverwrites, StrangerLocks,
	PersonAborts, PersonExtends,
}

const (
	// latency is what every step takes. It also puts all steps in one order.
	latency = 10 * time.Millisecond
	// lateness is longer than Belay waits for any answer in a Window.
	lateness = 75 * time.Second
	// A deposed leader is stuck for stall, and killed after afterlife.
	stall     = 3 * time.Second
	afterlife = 40 * time.Second
)

// fate is what the caller of a step learns.
type fate int

const (
	answered fate = iota
	unanswered
	broken
)

// take makes one step, whose effect is do, with whatever fault the test injects.
func (o *operator) take(step Step, do func()) fate {
	w := o.world
	if !sleep(o.ctx, latency) {
		return broken
	}
	var fault Fault
	if w.options.Inject != nil {
		fault = w.options.Inject(step)
	}
	if fault == "" {
		w.note(o.name + " " + cmp.Or(step.Config, step.Router) + ": " + step.Name)
	} else {
		w.note(fmt.Sprintf("%s %s: FAULT: %s %s", o.name, cmp.Or(step.Config, step.Router), fault, step.Name))
	}
	w.meddle(fault, step)
	defer w.observe()

	switch fault {
	case DiesBefore, VanishesBefore:
		o.kill(fault == VanishesBefore)
		return broken
	case RequestLost:
		return unanswered
	case FailsBefore:
		return broken
	case Deposed:
		w.dismiss(o, 0)
		w.later(afterlife, func() { o.kill(false) })
		sleep(w.ctx, stall)
	case LateAndVanishes:
		o.kill(true)
		sleep(w.ctx, lateness)
	case Late:
		sleep(w.ctx, lateness)
	}
	do()
	switch fault {
	case DiesAfter, VanishesAfter:
		o.kill(fault == VanishesAfter)
		return broken
	case ReplyLost:
		return unanswered
	case FailsAfter:
		return broken
	}
	return answered
}

// meddle carries out the faults that are somebody else's doing.
func (w *World) meddle(fault Fault, step Step) {
	name := cmp.Or(step.Config, step.Router)
	switch r := w.router(step.Router); fault {
	case Conflict:
		w.rewrite(name)
	case APIAway:
		w.mu.Lock()
		defer w.mu.Unlock()
		w.awayUntil = time.Now().Add(Window * 3 / 2)
	case Reboots, RebootsForImpostor:
		r.reboot(fault == RebootsForImpostor)
	case TimerFires:
		r.fireTimer()
	case StrangerDrafts:
		r.strangerDrafts()
	case StrangerEdits:
		r.strangerEdits(fmt.Sprintf(interfaceFormat, keptName))
	case StrangerOverwrites:
		r.strangerEdits(`<system xmlns="urn:belay:device"><hostname>theirs</hostname></system>`)
	case StrangerLocks:
		r.strangerLocks(0)
	case PersonAborts:
		w.Update(name, func(in *worker.Inputs) { in.Requests.Abort += "!" })
	case PersonExtends:
		w.Update(name, func(in *worker.Inputs) { in.Requests.Extend = fmt.Sprintf("%s@%d", Window, time.Now().UnixMilli()) })
	}
}
