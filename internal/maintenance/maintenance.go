// Package maintenance says when a Device's maintenance windows let a change start.
package maintenance

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // for an image without a zone database

	"github.com/robfig/cron/v3"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// Windows are one Device's. With none, a change may always start.
type Windows []window

type window struct {
	// schedule runs on readings of the zone's clock, written as if they were UTC.
	// Given the zone itself, the library would skip the hour that daylight saving
	// time leaves out, and run twice in the one that it repeats.
	schedule cron.Schedule
	zone     *time.Location
	duration time.Duration
}

// Parse reads spec.maintenanceWindows.
func Parse(specs []v1alpha1.MaintenanceWindow) (Windows, error) {
	var windows Windows
	for i, spec := range specs {
		schedule, err := parseSchedule(spec.Schedule)
		if err != nil {
			return nil, fmt.Errorf(`spec.maintenanceWindows[%d].schedule %q: %w. Give minute, hour, day of month, month and day of week, as in "0 2 * * Sun"`,
				i, spec.Schedule, err)
		}
		zone, err := loadZone(spec.TimeZone)
		if err != nil {
			return nil, fmt.Errorf("spec.maintenanceWindows[%d].timeZone %q is unknown. Give an IANA name, such as Europe/Amsterdam", i, spec.TimeZone)
		}
		windows = append(windows, window{schedule, zone, spec.Duration.Duration})
	}
	return windows, nil
}

func parseSchedule(text string) (cron.Schedule, error) {
	switch text = strings.TrimSpace(text); {
	case strings.Contains(text, "TZ="):
		return nil, errors.New("the time zone belongs in timeZone")
	case strings.HasPrefix(text, "@every"):
		return nil, errors.New("@every names no time of day")
	}
	schedule, err := cron.ParseStandard(text)
	// The library looks five years ahead, which from here includes a leap day.
	if err == nil && schedule.Next(time.Unix(0, 0).UTC()).IsZero() {
		return nil, errors.New("no such day exists")
	}
	return schedule, err
}

// zones spares a rollout a read of the zone database for each device in each decision.
var zones sync.Map

func loadZone(name string) (*time.Location, error) {
	cached, _ := zones.Load(name)
	if zone, ok := cached.(*time.Location); ok {
		return zone, nil
	}
	if name == "Local" {
		return nil, errors.New("the operator's own zone can differ between replicas")
	}
	zone, err := time.LoadLocation(name)
	if err == nil {
		zones.Store(name, zone)
	}
	return zone, err
}

// Next returns the first time from now on at which a change may start: now
// itself while a window is open.
func (ws Windows) Next(now time.Time) time.Time {
	first := now
	for i, w := range ws {
		if next := w.next(now); i == 0 || next.Before(first) {
			first = next
		}
	}
	return first
}

// Open reports whether a change may start now.
func (ws Windows) Open(now time.Time) bool { return !ws.Next(now).After(now) }

// Together is Next for several devices that must start at once. It reports false
// if it finds no such time in the next year, or in their next thousand windows.
func Together(devices []Windows, now time.Time) (time.Time, bool) {
	at, giveUp := now, now.AddDate(1, 0, 0)
	for range 1000 {
		latest := at
		for _, windows := range devices {
			latest = windows.Next(latest)
		}
		switch {
		case latest.Equal(at):
			return at, true
		case at.After(giveUp) && len(devices) > 1:
			return time.Time{}, false
		}
		at = latest
	}
	return time.Time{}, false
}

func (w window) next(now time.Time) time.Time {
	ended := now.Add(-w.duration)
	for reading := w.read(ended); ; {
		if reading = w.schedule.Next(reading); reading.IsZero() {
			return now.AddDate(5, 0, 0) // as far as the library looks
		}
		switch opens := w.reached(reading); {
		case opens.After(now):
			return opens
		case opens.After(ended):
			return now
		}
	}
}

// read returns what the zone's clock shows at t.
func (w window) read(t time.Time) time.Time { return t.UTC().Add(w.offset(t)) }

func (w window) offset(t time.Time) time.Duration {
	_, seconds := t.In(w.zone).Zone()
	return time.Duration(seconds) * time.Second
}

// reached returns when the zone's clock first shows a reading, or jumps past it.
func (w window) reached(reading time.Time) time.Time {
	byOldOffset := reading.Add(-w.offset(reading.Add(-24 * time.Hour)))
	byNewOffset := reading.Add(-w.offset(byOldOffset))
	for _, t := range []time.Time{byOldOffset, byNewOffset} {
		if w.read(t).Equal(reading) {
			return t
		}
	}
	jump, _ := byOldOffset.In(w.zone).ZoneBounds()
	return jump.UTC()
}
