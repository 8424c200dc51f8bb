package packed_test

import (
	"encoding/json"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/belay-netconf/belay/internal/packed"
)

func TestTextIsStoredAsTheStringWouldBe(t *testing.T) {
	type stored[T any] struct {
		Text T `json:"text,omitzero"`
	}
	for _, text := range []string{"", "a", `{"xml": "<a>é\u0000</a>"}` + "\n", strings.Repeat("<mtu>9000</mtu>", 20_000)} {
		want, _ := json.Marshal(stored[string]{text})
		got, err := json.Marshal(stored[packed.Text]{packed.Pack([]byte(text))})
		if err != nil || string(got) != string(want) {
			t.Errorf("got %.80s and %v, want %.80s", got, err, want)
		}
		var read stored[packed.Text]
		if err := json.Unmarshal(want, &read); err != nil || read.Text.String() != text {
			t.Errorf("read %.80q and %v, want %.80q", read.Text, err, text)
		}
	}
}

func TestValueIsUnpackedOnceWhileInUseAndAgainAfterARest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var recent packed.Recent[int]
		times := 0
		unpack := func() *int { times++; return new(times) }
		first, second := *recent.Get(unpack), *recent.Get(unpack)
		time.Sleep(time.Minute)
		if third := *recent.Get(unpack); first != 1 || second != 1 || third != 2 {
			t.Errorf("got unpackings %d, %d and %d, want 1, 1 and 2", first, second, third)
		}
	})
}
