package mixture

import (
	"bytes"
	"cmp"
	"context"
	"fmt"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/plot/density"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/metrics"
)

func (d *dataset) Judge(draws kind.Draws, _ bool) (r kind.Report, err error) {
	if r.Samples, err = d.codec.Sample(draws, run.SampleRows); err != nil {
		return r, err
	}
	fields, err := d.truth.Score(r.Samples)
	r.Scores = metrics.Name(fields)
	// These apply even while no draw is near a mode, and they have no value.
	r.Scores["spread"], r.Scores["reverse_kl"] = fields.Spread, fields.ReverseKL
	return r, err
}

func (d *dataset) Preview(kind.Draws) ([]run.File, error) { return nil, nil }

func (d *dataset) Files(story kind.Story) ([]run.File, error) {
	estimate := density.ForMixture(d.truth)
	files, err := story.Plots(len(d.info.Columns), func(draws kind.Draws, n int) (density.Density, error) {
		samples, err := d.codec.Sample(draws, n)
		if err != nil {
			return nil, err
		}
		return estimate(samples), nil
	},
		density.Distances("distance from the truth (0 is perfect)", story.Series("w1"), story.Series("tv"), story.Series("reverse_kl")),
		density.Ratios("modes and their shape (near 1 is perfect)", story.Series("high_quality"), story.Series("spread"), modesFound(story)),
	)
	var samples bytes.Buffer
	err = cmp.Or(err, d.codec.Write(context.Background(), kind.Sink{Format: kind.CSV, Stream: &samples}, story.Stages[len(story.Stages)-1].Draws, run.SampleRows))
	return append(files, run.File{Name: run.Samples, Data: samples.Bytes()}), err
}

func modesFound(story kind.Story) density.Series {
	found := story.Series("modes")
	found.Name += " / modes_total"
	for i := range found.Points {
		found.Points[i].Y /= story.History[0].Named["modes_total"]
	}
	return found
}

func status(s metrics.Scores) string {
	return fmt.Sprintf("%g of %g modes, w1 %.3g", s["modes"], s["modes_total"], s["w1"])
}

func succeeded(r kind.Report) bool { return r.Scores.Fields().Succeeded() }

func verdict(o kind.Outcome) []kind.Line {
	return []kind.Line{
		{Label: "Outcome", Text: outcome(o)},
		{Label: "Scores", Text: kind.List(o.Scores, "tv", "w1", "high_quality", "spread", "reverse_kl")},
	}
}

func outcome(o kind.Outcome) string {
	s := o.Scores.Fields()
	deviations := s.W1
	if len(o.Data.Columns) == 1 {
		deviations /= o.Data.Columns[0].Deviation
	}
	found := fmt.Sprintf("%d of %d modes, and %.1f %% of draws near one", s.Modes, s.ModesTotal, 100*s.HighQuality)
	switch {
	case deviations > kind.FarOff:
		return o.RanOff()
	case !s.Succeeded():
		return "not a success (" + found + ");\n" + o.KeepTrying()
	case s.Spread < 0.7:
		return "success (" + found + "), but the modes are too narrow"
	}
	return "success (" + found + ")"
}
