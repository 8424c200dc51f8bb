package health

import (
	"encoding/pem"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/belay-netconf/belay/internal/lab/child"
)

func TestTCPPassesOnlyWhileSomethingListens(t *testing.T) {
	address, err := child.FreeAddress()
	must(t, err)
	listener, err := net.Listen("tcp", address)
	must(t, err)
	c := Check{TCP: &TCP{Address: address}}
	wantResult(t, runOne(t, Prober{}, c), pass, "accepted a connection")
	must(t, listener.Close())
	wantResult(t, runOne(t, Prober{}, c), fail, address+": connection refused")
}

func TestHTTPJudgesStatusAndBodyWithoutQuotingThem(t *testing.T) {
	for _, c := range []struct {
		check    HTTP
		response string
		passes   bool
		says     string
	}{
		{HTTP{}, "HTTP/1.0 204 SECRET\r\n\r\n", pass, "192.0.2.1 answered 204 No Content"},
		{HTTP{}, "HTTP/1.0 503 SECRET\r\n\r\nSECRET", fail, "answered 503 Service Unavailable, not 2xx"},
		{HTTP{Status: 401}, "HTTP/1.0 401 No\r\n\r\n", pass, "401"},
		{HTTP{Status: 401}, okResponse(""), fail, "200 OK, not 401"},
		{HTTP{Status: 307}, redirect("/SECRET"), pass, "307"},
		{HTTP{}, redirect("/SECRET"), fail, "more than 5 redirects"},
		{HTTP{}, redirect("ftp://SECRET/"), fail, "no valid HTTP response"},
		{HTTP{Body: "ready"}, okResponse("SECRET ready"), pass, `with "ready"`},
		{HTTP{Body: "ready"}, okResponse("SECRET"), fail, `but without "ready"`},
		{HTTP{Body: "ready"}, "HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nready", fail, "before the end of its response"},
		{HTTP{Body: "ready"}, okResponse(strings.Repeat("x", 5<<20)), fail, "longer than 4 MiB"},
		{HTTP{}, "SECRET banner\r\n", fail, "no valid HTTP response"},
		{HTTP{}, "", fail, "closed the connection"},
	} {
		c.check.URL = "http://user:SECRET@192.0.2.1/SECRET?key=SECRET"
		n := &network{respond: func(*http.Request) string { return c.response }}
		wantResult(t, runOne(t, n.prober(), Check{HTTP: &c.check}), c.passes, c.says)
	}
}

func TestHTTPSVerifiesTheServerAndConnectsAfreshEachTime(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer SECRET" || r.Host != "web.test" {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	var connections atomic.Int32
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Add(1)
		}
	}
	server.StartTLS()
	defer server.Close()
	ca := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	headers := map[string]string{"authorization": "Bearer SECRET\n", "Host": "web.test"}

	good := Check{HTTP: &HTTP{URL: server.URL, CA: ca, Headers: headers}}
	wantResult(t, runOne(t, Prober{}, good), pass, "200 OK")
	wantResult(t, runOne(t, Prober{}, good), pass, "200 OK")
	if got := connections.Load(); got != 2 {
		t.Errorf("two runs made %d connections", got)
	}
	wantResult(t, runOne(t, Prober{}, Check{HTTP: &HTTP{URL: server.URL, CA: ca}}), fail, "401")
	wantResult(t, runOne(t, Prober{}, Check{HTTP: &HTTP{URL: server.URL, Headers: headers}}), fail, "unknown CA")

	renamed := Prober{Resolve: (&network{names: map[string][]string{"other.test": {"127.0.0.1"}}}).prober().Resolve}
	url := strings.Replace(server.URL, "127.0.0.1", "other.test", 1)
	wantResult(t, runOne(t, renamed, Check{HTTP: &HTTP{URL: url, CA: ca}}), fail, "not other.test")
}
