package table

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/run/metrics"
)

func status(s metrics.Scores) string { return kind.List(s, "w1") }

// succeeded judges by the distances if the run is from before there was a verdict.
func succeeded(r kind.Report) bool {
	if r.Fidelity == nil {
		return r.AllRows != nil && r.AllRows.Fields().Close()
	}
	return r.Fidelity.Verdict == data.Close && !r.Fidelity.TooNear
}

// verdict has only the last distances of a run that was killed.
func verdict(r kind.Outcome) (lines []kind.Line) {
	add := func(label, format string, args ...any) {
		lines = append(lines, kind.Line{Label: label, Text: fmt.Sprintf(format, args...)})
	}
	if f := r.Fidelity; f == nil {
		add("Outcome", "none; a run is judged when it ends, and -resume judges it again")
	} else {
		add("Outcome", "%s", outcome(r))
		if f.Noise > 0 {
			add("Protected", "the generator came too near the training rows, so noise takes the place of %.0f %% of its variance", 100*f.Noise)
		}
		if f.TooNear {
			cure := "Noise doesn't cure that here; leave out the columns that tell most about a person, or give more rows"
			if r.Config.KeepRealValues {
				cure = "A new run without -keep-real-values keeps away from them"
			}
			add("Warning", "samples lie too near the training rows and may give them away: membership %.2f and nearness %.2f, where fresh rows have 0.5,\n"+
				"and %.1f %% are copies, where chance gives %.1f %%.\n%s", f.Membership, f.Nearness, 100*f.Copies, 100*f.CopiesByChance, cure)
		} else if f.Verdict == data.TooFewRows {
			add("Warning", "with so few rows, samples lie near the real ones, and no score can show how much they give away")
		}
		add("Scores", "detection %.3f, membership %.3f (0.5 is perfect); marginal %.3f (0 is)", f.Detection, f.Membership, f.Marginal)
		add("Worst", "%s", worst(f))
	}
	distances := func(s metrics.Scores) string { return kind.List(s, "w1", "column_w1", "correlation_gap") }
	add("Distances", "%s (against %d held-out rows)", distances(r.Scores), r.Data.HeldOutRows)
	add("Perfect", "%s (what the %d training rows score)", distances(r.Baseline), r.Data.TrainingRows)
	if r.AllRows != nil {
		add("All rows", "%s", distances(r.AllRows))
	}
	return lines
}

func outcome(r kind.Outcome) string {
	switch f := r.Fidelity; {
	case f.Verdict == data.TooFewRows:
		return fmt.Sprintf("can't be told from %d held-out rows; look at the plot, or give 130 rows or more", r.Data.HeldOutRows)
	case f.Verdict == data.Close && f.TooNear:
		return "hard to tell from the data, but too near its rows"
	case f.Verdict == data.Close:
		return "close to the data (boosted trees can hardly tell samples from held-out rows)"
	case r.AllRows["column_w1"] > kind.FarOff:
		return r.RanOff()
	case len(f.Telltale) > 0 && f.TelltaleDetection > f.Detection-0.1 && r.Steps == r.Config.Steps:
		return fmt.Sprintf("not close to the data, mostly in %s;\n%s,\nor leave a column out with -columns", quoted(f.Telltale), r.KeepTrying())
	}
	return "not close to the data;\n" + r.KeepTrying()
}

func worst(f *data.Fidelity) string {
	text := fmt.Sprintf("column %q (marginal %.3f)", f.WorstColumn, f.Marginal)
	if f.TelltaleDetection > 0.55 {
		text += fmt.Sprintf("; detection is %.2f from %s alone", f.TelltaleDetection, quoted(f.Telltale))
	}
	return text
}

func quoted(names []string) string {
	var all []string
	for _, name := range names {
		all = append(all, strconv.Quote(name))
	}
	return strings.Join(all, " and ")
}
