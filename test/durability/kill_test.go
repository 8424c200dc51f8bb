package durability_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/belay-netconf/belay/internal/lab/bare"
	"github.com/belay-netconf/belay/internal/testkit/daemon"
)

const (
	kills = 200
	// marks is the number of places in a configuration that name its version.
	marks = 6
)

var mark = regexp.MustCompile(`version-(\d+)`)

// configuration touches leaves and list entries all over the tree. Every fourth
// is large, so that writes take long enough to be hit and compactions happen.
func configuration(version int) string {
	padding := ""
	if version%4 == 0 {
		padding = strings.Repeat(".", 100_000)
	}
	return bare.Edit(fmt.Sprintf(`
		<system xmlns="urn:belay:device"><hostname>version-%[1]d</hostname><location>version-%[1]d%[2]s</location></system>
		<interfaces xmlns="urn:belay:device" nc:operation="replace">
		  <interface><name>eth0</name><description>version-%[1]d</description></interface>
		  <interface><name>version-%[1]d</name></interface>
		</interfaces>
		<routing xmlns="urn:belay:device"><route><prefix>0.0.0.0/0</prefix><interface>version-%[1]d</interface></route></routing>
		<management xmlns="urn:belay:device" nc:operation="replace"><access>
		  <rule><name>version-%[1]d</name><source>::/0</source><action>permit</action></rule>
		</access></management>`, version, padding))
}

// promise is what a client knows of a datastore: the version that was last
// acknowledged, and one that it has asked to make permanent but not heard about.
type promise struct{ acknowledged, asked int }

// keep runs an operation that makes version permanent.
func (p *promise) keep(c *bare.Client, version int, operation string) error {
	p.asked = version
	_, err := c.Call(operation)
	if err == nil {
		p.acknowledged = version
	}
	return err
}

func (p *promise) verify(c *bare.Client, datastore string) error {
	reply, err := c.Call("<get-config><source><" + datastore + "/></source></get-config>")
	if err != nil {
		return err
	}
	found, version := mark.FindAllStringSubmatch(string(reply), -1), 0
	if found != nil {
		version, _ = strconv.Atoi(found[0][1])
	}
	for _, m := range found {
		if len(found) != marks || m[0] != found[0][0] {
			return fmt.Errorf("%s is half applied: %q", datastore, found)
		}
	}
	if version != p.acknowledged && version != p.asked {
		return fmt.Errorf("%s has version %d, but %d was acknowledged and %d asked for", datastore, version, p.acknowledged, p.asked)
	}
	*p = promise{version, version}
	return nil
}

// load commits in every way there is.
type load struct {
	random           *rand.Rand
	version          int
	running, startup promise
	pending          bool // a confirmed commit was acknowledged, and its end not yet asked for
}

func (l *load) step(c *bare.Client) error {
	l.version++
	if _, err := c.Call(configuration(l.version)); err != nil {
		return err
	}
	how := l.random.IntN(5)
	if how == 0 {
		return l.running.keep(c, l.version, "<commit/>")
	}
	if _, err := c.Call("<commit><confirmed/><persist>token</persist></commit>"); err != nil {
		return err
	}
	l.pending = true
	if _, err := c.Call("<validate><source><running/></source></validate>"); err != nil {
		return err
	}
	l.pending = false
	if how == 1 {
		_, err := c.Call("<cancel-commit><persist-id>token</persist-id></cancel-commit>")
		return err
	}
	if err := l.running.keep(c, l.version, "<commit><persist-id>token</persist-id></commit>"); err != nil || how > 2 {
		return err
	}
	return l.startup.keep(c, l.version, "<copy-config><target><startup/></target><source><running/></source></copy-config>")
}

// killUnder kills d at a random point of the next few steps. It times one step
// first, so the kills are spread alike on a fast machine and a slow one.
func (l *load) killUnder(d *daemon.Daemon, c *bare.Client) error {
	began := time.Now()
	err := l.step(c)
	if err != nil {
		return err
	}
	time.AfterFunc(time.Duration(l.random.Float64()*2*float64(min(time.Since(began), 20*time.Millisecond))), d.Kill)
	for err == nil {
		err = l.step(c)
	}
	if <-d.Done(); errors.Is(err, bare.ErrRefused) {
		return err
	}
	if err := d.Wait(); err == nil || !strings.Contains(err.Error(), "signal: killed") {
		return fmt.Errorf("netconfd ended by itself: %w", err)
	}
	return nil
}

func TestKillLosesNoAcknowledgedCommitAndKeepsNoPendingOne(t *testing.T) {
	d := newDaemon(t)
	l := &load{random: rand.New(rand.NewPCG(1, 2))}
	var inWindow, inCommit int
	for round := 0; ; round++ {
		if round%10 == 0 { // Recovery itself must bear a kill.
			check(t, d.Start())
			time.Sleep(time.Duration(l.random.Int64N(int64(20 * time.Millisecond))))
			d.Kill()
		}
		c := start(t, d)
		check(t, l.running.verify(c, "running"))
		check(t, l.startup.verify(c, "startup"))
		if round == kills {
			c.Close()
			break
		}
		l.pending = false
		check(t, l.killUnder(d, c))
		c.Close()
		if l.pending {
			inWindow++
		}
		if l.running.asked != l.running.acknowledged {
			inCommit++
		}
	}
	t.Logf("%d versions; of %d kills, %d hit a pending commit and %d a commit in flight", l.version, kills, inWindow, inCommit)
	if inWindow == 0 || inCommit == 0 {
		t.Error("the kills missed the moments that matter")
	}
}
