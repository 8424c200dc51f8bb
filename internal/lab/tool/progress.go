package tool

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"
)

const progressInterval = 10 * time.Second

// progress takes the output of "go build -v", which names each package as it is compiled.
type progress struct {
	mu                sync.Mutex
	unfinished        string
	modules, packages int
	// messages are the lines that are not about progress.
	messages strings.Builder
}

func (p *progress) Write(output []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	lines := strings.Split(p.unfinished+string(output), "\n")
	p.unfinished = lines[len(lines)-1]
	for _, line := range lines[:len(lines)-1] {
		switch {
		case strings.HasPrefix(line, "go: downloading "):
			p.modules++
		case line != "" && !strings.ContainsAny(line, " \t:"):
			p.packages++
		default:
			p.messages.WriteString(line + "\n")
		}
	}
	return len(output), nil
}

func (p *progress) String() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.packages == 0 && p.modules > 0 {
		return fmt.Sprintf("%d modules downloaded", p.modules)
	}
	return fmt.Sprintf("%d packages compiled", p.packages)
}

// report writes a line now and then until stop is called, so a quick build stays silent.
func (p *progress) report(out io.Writer, name string) (stop func()) {
	began, ticker, done := time.Now(), time.NewTicker(progressInterval), make(chan struct{})
	go func() {
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				fmt.Fprintf(out, "  %s: %s after %s\n", name, p, time.Since(began).Round(time.Second))
			case <-done:
				return
			}
		}
	}()
	return func() { close(done) }
}
