package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/data"
)

// tableVerdicts returns the closing lines of a run on a table. One that was killed has only its last scores.
func tableVerdicts(r *nashgan.Result) string {
	distances := field("Distances", fmt.Sprintf("%s (against %d held-out rows)", scores(r.Scores), r.Data.HeldOutRows)) +
		field("Perfect", fmt.Sprintf("%s (what the %d training rows score)", scores(r.Baseline), r.Data.TrainingRows))
	if r.AllRows != (data.Scores{}) {
		distances += field("All rows", scores(r.AllRows))
	}
	f := r.Fidelity
	if f == nil {
		return field("Outcome", "none; a run is judged when it ends, and -resume judges it again") + distances
	}
	text := field("Outcome", tableOutcome(r))
	if f.TooNear {
		text += field("Warning", fmt.Sprintf("samples lie too near the training rows (membership %.2f, nearness %.2f; fresh rows have 0.5),\n"+
			"and may give them away. Don't share them; a new run with -steps %d copies less", f.Membership, f.Nearness, max(1, r.Steps/4)))
	} else if f.Verdict == data.TooFewRows {
		text += field("Warning", "with so few rows, samples lie near the real ones and repeat some of their values,\nand no score can show how much they give away")
	}
	return text + field("Scores", fmt.Sprintf("detection %.3f, membership %.3f (0.5 is perfect); marginal %.3f (0 is)", f.Detection, f.Membership, f.Marginal)) +
		field("Worst", worst(f)) + distances
}

func tableOutcome(r *nashgan.Result) string {
	switch f := r.Fidelity; {
	case f.Verdict == data.TooFewRows:
		return fmt.Sprintf("can't be told from %d held-out rows; look at the plot, or give 130 rows or more", r.Data.HeldOutRows)
	case f.Verdict == data.Close && f.TooNear:
		return "hard to tell from the data, but too near its rows"
	case f.Verdict == data.Close:
		return "close to the data (boosted trees can hardly tell samples from held-out rows)"
	case r.AllRows.ColumnW1 > farOff:
		return ranOff(r)
	case len(f.Telltale) > 0 && f.TelltaleDetection > f.Detection-0.1 && r.Steps == r.Config.Steps:
		return fmt.Sprintf("not close to the data, mostly in %s;\n%s,\nor leave a column out with -columns", quoted(f.Telltale), keepTrying(r))
	}
	return "not close to the data;\n" + keepTrying(r)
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
