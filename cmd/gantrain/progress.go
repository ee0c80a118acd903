package main

import (
	"fmt"
	"io"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/nashgan/nashgan"
)

// progress shows a bar on a terminal. Anywhere else it writes a line for each evaluation.
type progress struct {
	out      io.Writer
	terminal bool
	bar      *progressbar.ProgressBar
	// start is the time of the first update, which came at step first.
	start     time.Time
	first     int
	described time.Time
}

func newProgress(out io.Writer) *progress { return &progress{out: out, terminal: isTerminal(out)} }

func (p *progress) update(now nashgan.Progress) {
	if p.first == 0 {
		p.start, p.first = time.Now(), now.Step
	}
	evaluated := now.Latest.Step == now.Step
	if !p.terminal {
		if evaluated {
			fmt.Fprintf(p.out, "step %d of %d: %s\n", now.Step, now.Steps, p.status(now))
		}
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions(now.Steps,
			progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(20), progressbar.OptionShowCount(),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(false), progressbar.OptionClearOnFinish())
	}
	if time.Since(p.described) > time.Second/2 {
		p.described = time.Now()
		p.bar.Describe(p.status(now))
	}
	_ = p.bar.Set(now.Step) // A bar that can't be drawn is no reason to stop training.
}

func (p *progress) status(now nashgan.Progress) string {
	text := now.Status
	// The pace is this process's own: a resumed run didn't start at step 0.
	if taken := now.Step - p.first; taken > 0 {
		text += fmt.Sprintf(", %.0f s left", time.Since(p.start).Seconds()*float64(now.Steps-now.Step)/float64(taken))
	}
	return text
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
