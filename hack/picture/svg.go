package main

import (
	"fmt"
	"html"
	"slices"
	"strings"
	"time"
)

const (
	// The sizes are in pixels, for a monospace font of 14.
	cellWidth, rowHeight, margin = 8.43, 19, 16
	// linger is how long the outcome stays before the picture starts again.
	linger = 8 * time.Second
)

// colours go by how a row starts. The plugin itself prints none.
var colours = []struct{ prefix, colour string }{
	{"$ ", "#79c0ff"}, {"[", "#e3b341"}, {"RolledBack", "#7ee787"}, {"  FAIL", "#ff7b72"},
}

// draw returns an SVG that plays the frames in real time. A viewer that cannot animate shows the
// frame from the middle of the recording.
func draw(frames []frame) string {
	end := frames[len(frames)-1].at
	total := end + linger
	still := slices.IndexFunc(frames, func(f frame) bool { return f.at >= end/2 })
	height := 0
	for _, f := range frames {
		height = max(height, len(f.rows))
	}

	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %.0f %d" font-size="14" fill="#e6edf3"`+
		` font-family="ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace">`+"\n"+
		`<!-- Recorded by "make picture". -->`+"\n"+`<rect width="100%%" height="100%%" rx="8" fill="#0d1117"/>`+"\n",
		columns*cellWidth+2*margin, height*rowHeight+2*margin)
	// A row is written once for as long as it stays the same, which keeps the file small.
	for row := range height {
		for first, next := 0, 0; first < len(frames); first = next {
			text := frames[first].row(row)
			for next < len(frames) && frames[next].row(row) == text {
				next++
			}
			until := total
			if next < len(frames) {
				until = frames[next].at
			}
			if text != "" {
				svg.WriteString(element(row, text, first <= still && still < next, frames[first].at, until, total))
			}
		}
	}
	return svg.String() + "</svg>\n"
}

func (f frame) row(n int) string {
	if n >= len(f.rows) {
		return ""
	}
	return f.rows[n]
}

func element(row int, text string, inStill bool, from, until, total time.Duration) string {
	attributes := fmt.Sprintf(`x="%d" y="%d" xml:space="preserve"`, margin, margin+(row+1)*rowHeight-5)
	for _, c := range colours {
		if strings.HasPrefix(text, c.prefix) {
			attributes = fmt.Sprintf("%s fill=%q", attributes, c.colour)
		}
	}
	if !inStill {
		attributes += ` visibility="hidden"`
	}
	return fmt.Sprintf(`<text %s>%s<animate attributeName="visibility" values="hidden;visible;hidden" keyTimes="0;%.4f;%.4f"`+
		` dur="%.1fs" calcMode="discrete" repeatCount="indefinite"/></text>`+"\n",
		attributes, html.EscapeString(text), from.Seconds()/total.Seconds(), until.Seconds()/total.Seconds(), total.Seconds())
}
