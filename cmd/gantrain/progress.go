package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/nashgan/nashgan"
)

// progress shows a bar on a terminal. Anywhere else it writes a line for each evaluation.
type progress struct {
	out      io.Writer
	terminal bool
	bar      *progressbar.ProgressBar
	start    time.Time
}

func newProgress(out io.Writer) *progress {
	file, ok := out.(*os.File)
	return &progress{out: out, terminal: ok && term.IsTerminal(int(file.Fd())), start: time.Now()}
}

func (p *progress) update(now nashgan.Progress) {
	s, evaluated := now.Latest.Scores, now.Latest.Step == now.Step
	if !p.terminal {
		if evaluated {
			left := time.Since(p.start).Seconds() * float64(now.Steps-now.Step) / float64(now.Step)
			fmt.Fprintf(p.out, "step %d of %d: %d of %d modes, w1 %.3g, %.0f s left\n", now.Step, now.Steps, s.Modes, s.ModesTotal, s.W1, left)
		}
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions(now.Steps,
			progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(20), progressbar.OptionShowCount(),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetPredictTime(true), progressbar.OptionClearOnFinish())
	}
	if evaluated || now.Step == 1 {
		p.bar.Describe(fmt.Sprintf("%d/%d modes, w1 %.3f", s.Modes, s.ModesTotal, s.W1))
	}
	_ = p.bar.Set(now.Step) // A bar that can't be drawn is no reason to stop training.
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
