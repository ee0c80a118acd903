package table

import (
	"bytes"
	"cmp"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/plot/density"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/metrics"
)

func (d *dataset) Judge(draws kind.Draws, final bool) (r kind.Report, err error) {
	if r.Fidelity, err = d.drawApart(draws, final); err != nil {
		return r, err
	}
	r.Baseline = d.baseline
	if r.Scores, err = d.distances(d.heldOut, d.judged); err != nil || !final {
		return r, err
	}
	r.Samples = new(mat.Dense)
	r.Scores["detection"], r.Scores["marginal"], r.Scores["membership"] = r.Fidelity.Detection, r.Fidelity.Marginal, r.Fidelity.Membership
	r.Samples.Apply(d.codec.asNumber, d.judged)
	r.AllRows, err = d.distances(d.allRows, d.judged)
	return r, err
}

func (d *dataset) distances(from *data.Reference, rows *mat.Dense) (metrics.Scores, error) {
	scores, err := from.Score(d.plain(rows))
	return metrics.Name(scores), err
}

func (d *dataset) Preview(kind.Draws) ([]run.File, error) { return nil, nil }

func (d *dataset) Files(story kind.Story) ([]run.File, error) {
	var scores []*plot.Plot
	for _, s := range [][2]string{{"w1", "w1"}, {"column_w1", "worst column's w1 / deviation"}, {"correlation_gap", "largest gap in correlation"}} {
		if series := story.Series(s[0]); len(series.Points) > 0 {
			scores = append(scores, density.BesideBaseline(s[1]+", against held-out rows", series, d.baseline[s[0]]))
		}
	}
	files, err := story.Plots(len(d.info.Columns), func(draws kind.Draws, n int) (density.Density, error) {
		if !d.scaled {
			// Ranks leave few bumps to chance.
			n = max(run.SampleRows, n/5)
		}
		rows, err := d.codec.take(draws, n)
		if err != nil {
			return nil, err
		}
		return d.estimate(rows), nil
	}, scores...)

	var samples bytes.Buffer
	out, writeErr := d.codec.newWriter(&samples)
	for i := 0; i < run.SampleRows && writeErr == nil; i++ {
		writeErr = out.write(d.judged.RawRowView(i))
	}
	err = cmp.Or(err, writeErr, out.flush())
	return append(files, run.File{Name: run.Samples, Data: samples.Bytes()}), err
}
