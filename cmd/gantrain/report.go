package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/optim"
)

// report prints a run's result, for a program or for a person.
func report(out io.Writer, r *nashgan.Result, asJSON bool) error {
	if asJSON {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		return encoder.Encode(r)
	}
	_, err := io.WriteString(out, headline(r)+verdicts(r)+field("Plot", filepath.Join(r.Dir, run.DensityPlot)))
	return err
}

// field returns lines of text, with a label before the first.
func field(label, text string) string {
	const width = 13
	if label != "" {
		label += ":"
	}
	return fmt.Sprintf("%-*s%s\n", width, label, strings.ReplaceAll(text, "\n", "\n"+strings.Repeat(" ", width)))
}

func headline(r *nashgan.Result) string {
	name := r.Config.Data
	if r.Data.Kind == "stdin" {
		name = "standard input"
	}
	return fmt.Sprintf("%s on %s, seed %d: %d steps in %.1f s, %d Hessian-vector products\n", r.Config.Algo, name, r.Config.Seed, r.Steps, r.Seconds, r.HVPs)
}

func verdicts(r *nashgan.Result) string {
	text := field("Outcome", mixtureOutcome(r)) + field("Scores", scores(r.Scores))
	if r.Data.HeldOutRows > 0 {
		text = tableVerdicts(r)
	}
	certificate := r.Certificate.String()
	if !r.Certified() {
		certificate = "none; a run gets one when it ends or is interrupted"
	} else if r.Certificate.Verdict == optim.NotCritical {
		certificate += ".\nThat is usual for a GAN, which is judged by its scores and its plot"
	}
	return text + field("Certificate", certificate+".")
}

// farOff is a distance, in standard deviations, that even an untrained generator stays within.
const farOff = 5

func ranOff(r *nashgan.Result) string {
	const outcome = "not a success: the generator ran far off; "
	// A run that tunes itself has no rate to lower.
	if r.Config.LR == 0 {
		return outcome + "try another -seed, or set a low -lr"
	}
	return outcome + "try a lower -lr"
}

// keepTrying advises a new run, since a resumed one stays at its final rate and only polishes.
func keepTrying(r *nashgan.Result) string {
	if r.Steps < r.Config.Steps {
		return "it was cut short, so go on with -resume"
	}
	return fmt.Sprintf("start a new run with -steps %d or another -seed (-resume only polishes)", max(settings.UsualSteps, 2*r.Steps))
}

func mixtureOutcome(r *nashgan.Result) string {
	s, deviations := r.Scores, r.Scores.W1
	if len(r.Data.Columns) == 1 {
		deviations /= r.Data.Columns[0].Deviation
	}
	found := fmt.Sprintf("%d of %d modes, and %.1f %% of draws near one", s.Modes, s.ModesTotal, 100*s.HighQuality)
	switch {
	case deviations > farOff:
		return ranOff(r)
	case !s.Succeeded():
		return "not a success (" + found + ");\n" + keepTrying(r)
	case s.Spread < 0.7:
		return "success (" + found + "), but the modes are too narrow"
	}
	return "success (" + found + ")"
}

func scores(s data.Scores) string {
	var parts []string
	for _, score := range []struct {
		name  string
		value float64
	}{
		{"tv", s.TV}, {"w1", s.W1}, {"high_quality", s.HighQuality}, {"spread", s.Spread}, {"reverse_kl", s.ReverseKL},
		{"column_w1", s.ColumnW1}, {"correlation_gap", s.CorrelationGap},
	} {
		if !math.IsNaN(score.value) {
			parts = append(parts, fmt.Sprintf("%s %.3g", score.name, score.value))
		}
	}
	return strings.Join(parts, ", ")
}
