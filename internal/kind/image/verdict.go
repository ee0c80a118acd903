package image

import (
	"fmt"
	"strings"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/run/metrics"
)

func status(s metrics.Scores) string { return kind.List(s, "fd", "precision", "recall") }

// copiesTooMuch allows for chance, and for real images that are nearly alike.
func copiesTooMuch(r kind.Report) bool { return r.Scores.Get("copies") > r.Baseline["copies"]+0.1 }

// faults lists what is wrong with the samples, beside real images.
func faults(r kind.Report) (found []string) {
	ofReal := func(name string) float64 { return r.Scores.Get(name) / r.Baseline.Get(name) }
	for _, fault := range []struct {
		has  bool
		text string
	}{
		{copiesTooMuch(r), "copy training images"},
		{ofReal("recall") < 0.6, "lack variety"},
		{ofReal("precision") < 0.6, "look unlike the images"},
		{ofReal("sharpness") < 0.8, "are blurred"},
		{ofReal("sharpness") > 1.25, "are noisy"},
	} {
		if fault.has {
			found = append(found, fault.text)
		}
	}
	return found
}

func succeeded(r kind.Report) bool { return faults(r) == nil }

func verdict(o kind.Outcome) []kind.Line {
	names := []string{"fd", "precision", "recall", "sharpness", "copies"}
	return []kind.Line{
		{Label: "Outcome", Text: outcome(o)},
		{Label: "Scores", Text: kind.List(o.Scores, names...)},
		{Label: "Real images", Text: kind.List(o.Baseline, names...)},
	}
}

func outcome(o kind.Outcome) string {
	found := faults(o.Report)
	failure := "not a success: the samples " + strings.Join(found, ", and ") + ";\n"
	_, searched := o.Scores["copies"]
	switch {
	case copiesTooMuch(o.Report):
		return failure + fmt.Sprintf("give more images, or start a new run with -steps %d", max(1, o.Steps/3))
	case found != nil:
		return failure + o.KeepTrying()
	case !searched:
		return "the samples are varied and sharp so far; copies are looked for when the run ends"
	}
	return "success: the samples are varied and sharp, and are no copies"
}
