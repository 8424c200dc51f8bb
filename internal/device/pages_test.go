package device_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/belay-netconf/belay/internal/device"
	"github.com/belay-netconf/belay/internal/testkit/devicetest"
	"github.com/belay-netconf/belay/internal/wire"
)

func TestPagesAreFollowedByTheirLatestID(t *testing.T) {
	d := devicetest.New(t).
		On("get-config", devicetest.Page(7, "<ifs><if><name>a</name></if></ifs>")).
		On("get-next", devicetest.Page(8, "<ifs><if><name>b</name></if></ifs>"), devicetest.Data("<ifs><if><name>c</name></if></ifs><ntp/>"))
	got, err := d.Attach(&device.Dialer{}).GetConfig(t.Context(), device.Running, nil)
	must(t, err)
	wantEqual(t, "configuration", shape(got...), "ifs(if(name=a) if(name=b) if(name=c)) ntp")
	for i, id := range []string{"7", "8"} {
		wantText(t, d.Requests()[i+1].Raw, `<get-next xmlns="`+wire.NSHuawei+`" set-id="`+id+`"/>`)
	}
}

func TestPagesJoinOnlyWhereANodeContinues(t *testing.T) {
	for name, c := range map[string][3]string{
		"entry cut in two":  {"<l><k>1</k><x>1</x></l>", "<l><k>1</k><y>2</y></l>", "l(k=1 x=1 y=2)"},
		"second key":        {"<l><k>1</k><j>1</j><x>1</x></l>", "<l><k>1</k><j>2</j></l>", "l(k=1 j=1 x=1) l(k=1 j=2)"},
		"inner list":        {"<l><k>1</k><m><j>1</j></m></l>", "<l><k>1</k><m><j>2</j></m></l><l><k>2</k></l>", "l(k=1 m(j=1) m(j=2)) l(k=2)"},
		"container":         {"<c><x>1</x></c>", "<c><y>1</y></c>", "c(x=1 y=1)"},
		"leaf-list":         {"<c><v>1</v><v>2</v></c>", "<c><v>3</v></c>", "c(v=1 v=2 v=3)"},
		"entry's leaf-list": {"<l><k>1</k><v>1</v></l>", "<l><k>1</k><v>2</v><v>3</v></l>", "l(k=1 v=1 v=2 v=3)"},
		"other namespace":   {`<c xmlns="urn:a"><x>1</x></c>`, `<c xmlns="urn:b"><y>1</y></c>`, "c(x=1) c(y=1)"},
		"empty last page":   {"<c><x>1</x></c>", "", "c(x=1)"},
		"only the ancestor": {"<c><l><k>1</k></l></c>", "<c/>", "c(l(k=1))"},
		"ancestor first":    {"<c/>", "<c><l><k>1</k></l></c>", "c(l(k=1))"},
	} {
		t.Run(name, func(t *testing.T) {
			s := devicetest.New(t).On("get", devicetest.Page(1, c[0])).On("get-next", devicetest.Data(c[1])).Attach(&device.Dialer{})
			got, err := s.Get(t.Context(), nil)
			must(t, err)
			wantEqual(t, "joined", shape(got...), c[2])
		})
	}
}

func TestFailureOnALaterPageFailsTheWholeRead(t *testing.T) {
	for i, answer := range []devicetest.Answer{devicetest.Refuse(wire.TagOperationFailed, "expired"), devicetest.OK, devicetest.HangUp} {
		s := devicetest.New(t).On("get", devicetest.Page(7, "<a>1</a>")).On("get-next", answer).Attach(&device.Dialer{})
		if got, err := s.Get(t.Context(), nil); err == nil || got != nil {
			t.Errorf("answer %d: got %q and %v, want only an error", i, shape(got...), err)
		}
	}
}

func TestEndlessPagesAreAbandoned(t *testing.T) {
	for _, content := range []string{"", "<a>" + strings.Repeat("x", 30_000) + "</a>"} {
		t.Run(fmt.Sprint(len(content), " bytes each"), func(t *testing.T) {
			d := devicetest.New(t).On("get", devicetest.Page(1, content)).On("get-next", devicetest.Page(1, content))
			s := d.Attach(&device.Dialer{MaxReplyBytes: 100_000})
			_, err := s.Get(t.Context(), nil)
			_ = wantError[*device.ReplyError](t, err, "more pages than fit in 100000 bytes")
			requests := d.Requests()
			wantEqual(t, "last request", shape(requests[len(requests)-1].Element), "get-next(discard)")
			must(t, s.Lock(t.Context(), device.Running))
		})
	}
}
