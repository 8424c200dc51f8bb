package maintenance_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/belay-netconf/belay/api/v1alpha1"
	"github.com/belay-netconf/belay/internal/maintenance"
)

func window(schedule, zone string, duration time.Duration) v1alpha1.MaintenanceWindow {
	return v1alpha1.MaintenanceWindow{Schedule: schedule, TimeZone: zone, Duration: metav1.Duration{Duration: duration}}
}

func parse(t *testing.T, specs ...v1alpha1.MaintenanceWindow) maintenance.Windows {
	t.Helper()
	windows, err := maintenance.Parse(specs)
	if err != nil {
		t.Fatal(err)
	}
	return windows
}

func at(t *testing.T, text string) time.Time {
	t.Helper()
	parsed, err := time.Parse("2006-01-02 15:04 -07", text)
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

// In 2027, Amsterdam goes from 02:00 to 03:00 on 28 March, and from 03:00 to 02:00 on 31 October.
func TestWindowsFollowTheLocalClockAcrossDaylightSavingTime(t *testing.T) {
	const open = ""
	nightly, sunday := window("0 22 * * *", "Europe/Amsterdam", 6*time.Hour), window("30 2 * * Sun", "Europe/Amsterdam", 20*time.Minute)
	for _, c := range []struct {
		rule      string
		window    v1alpha1.MaintenanceWindow
		now, next string
	}{
		{"winter time", nightly, "2027-03-27 12:00 +01", "2027-03-27 22:00 +01"},
		{"summer time", nightly, "2027-03-28 12:00 +02", "2027-03-28 22:00 +02"},
		{"open from its first instant", nightly, "2027-03-27 22:00 +01", open},
		{"a short night has its full duration", nightly, "2027-03-28 04:59 +02", open},
		{"closed at its end", nightly, "2027-03-28 05:00 +02", "2027-03-28 22:00 +02"},
		{"a long night has no more", nightly, "2027-10-31 03:00 +01", "2027-10-31 22:00 +01"},
		{"a skipped time opens at the jump", sunday, "2027-03-28 01:00 +01", "2027-03-28 03:00 +02"},
		{"and lasts from there", sunday, "2027-03-28 03:19 +02", open},
		{"but no longer", sunday, "2027-03-28 03:20 +02", "2027-04-04 02:30 +02"},
		{"a repeated time opens the first time", sunday, "2027-10-31 01:00 +02", "2027-10-31 02:30 +02"},
		{"and not the second", sunday, "2027-10-31 02:35 +01", "2027-11-07 02:30 +01"},
		{"a skipped midnight", window("@daily", "America/Santiago", time.Hour), "2027-09-04 12:00 -04", "2027-09-05 01:00 -03"},
		{"UTC by default", window("0 2 * * *", "", time.Hour), "2027-07-01 12:00 +09", "2027-07-02 02:00 +00"},
		{"a leap day", window("0 0 29 2 *", "", time.Hour), "2028-03-01 00:00 +00", "2032-02-29 00:00 +00"},
	} {
		now, windows := at(t, c.now), parse(t, c.window)
		want := now
		if c.next != open {
			want = at(t, c.next)
		}
		if got := windows.Next(now); !got.Equal(want) || windows.Open(now) != (c.next == open) {
			t.Errorf("%s: at %s the next start is %s, want %s", c.rule, c.now, got, want.UTC())
		}
	}
}

// The model walks through the minutes and watches the local clock.
func TestDailyWindowOpensOnceWhenTheClockFirstReachesIt(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"Europe/Amsterdam", "America/New_York", "America/Santiago", "Australia/Lord_Howe", "Pacific/Auckland"} {
		zone, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		shift := time.Date(2027, 1, 1, 0, 0, 0, 0, zone)
		for range 8 {
			_, shift = shift.ZoneBounds()
			hour, minute, duration := (23+random.IntN(5))%24, 15*random.IntN(4), time.Duration(1+random.IntN(200))*time.Minute
			windows := parse(t, window(fmt.Sprint(minute, hour, " * * *"), name, duration))
			var opened time.Time
			lastDay := 0
			for now := shift.Add(-72 * time.Hour); now.Before(shift.Add(30 * time.Hour)); now = now.Add(5 * time.Minute) {
				if local := now.In(zone); local.Day() != lastDay && local.Hour()*60+local.Minute() >= hour*60+minute {
					opened, lastDay = now, local.Day()
				}
				if want := now.Sub(opened) < duration; now.After(shift.Add(-30*time.Hour)) && windows.Open(now) != want {
					t.Fatalf("%02d:%02d for %s: open at %s is %t", hour, minute, duration, now, !want)
				}
			}
		}
	}
}

func TestAnyOneWindowWillDoAndNoneMeansAlways(t *testing.T) {
	now := at(t, "2027-01-04 12:00 +00")
	windows := parse(t, window("0 2 * * Sun", "", time.Hour), window("0 20 * * Mon-Fri", "", time.Hour))
	if got := windows.Next(now); !got.Equal(at(t, "2027-01-04 20:00 +00")) {
		t.Errorf("the next start is %s", got)
	}
	if !parse(t).Open(now) {
		t.Error("a Device without windows is closed")
	}
}

func TestDevicesStartTogetherOnlyWhereTheirWindowsOverlap(t *testing.T) {
	now := at(t, "2027-01-04 12:00 +00")
	nightly, weekly := parse(t, window("0 1 * * *", "", 2*time.Hour)), parse(t, window("0 2 * * Sun", "", 4*time.Hour))
	if got, ok := maintenance.Together([]maintenance.Windows{nightly, nil, weekly}, now); !ok || !got.Equal(at(t, "2027-01-10 02:00 +00")) {
		t.Errorf("they start at %s (%t)", got, ok)
	}
	tokyo := parse(t, window("0 1 * * *", "Asia/Tokyo", 2*time.Hour))
	if got, ok := maintenance.Together([]maintenance.Windows{nightly, tokyo}, now); ok {
		t.Errorf("windows that never overlap start at %s", got)
	}
}

func TestFaultyWindowIsRefusedByName(t *testing.T) {
	for _, c := range [][3]string{
		{"0 2 * *", "", "expected exactly 5 fields"},
		{"0 0 2 * * *", "", "expected exactly 5 fields"},
		{"0 24 * * *", "", "above maximum"},
		{"0 0 30 2 *", "", "no such day"},
		{", * * * *", "", "no such day"},
		{"TZ=UTC", "", "belongs in timeZone"},
		{"CRON_TZ=Asia/Tokyo 0 2 * * *", "", "belongs in timeZone"},
		{"@every 1h", "", "no time of day"},
		{"0 2 * * *", "Europe/Amsterdm", `timeZone "Europe/Amsterdm" is unknown`},
		{"0 2 * * *", "Local", `timeZone "Local" is unknown`},
	} {
		_, err := maintenance.Parse([]v1alpha1.MaintenanceWindow{window("@daily", "", time.Hour), window(c[0], c[1], time.Hour)})
		if err == nil || !strings.Contains(err.Error(), c[2]) || !strings.Contains(err.Error(), "spec.maintenanceWindows[1]") {
			t.Errorf("%q in %q: got %v, want %q", c[0], c[1], err, c[2])
		}
	}
}
