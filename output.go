package nashgan

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strconv"

	"github.com/nashgan/nashgan/internal/density"
	"github.com/nashgan/nashgan/internal/run"
)

// Plots take more draws than scores do, so that a bump in a curve is the generator's and not chance.
const (
	densityDraws  = 400000
	snapshotDraws = 100000
)

func (t *trainer) plots() ([]run.File, error) {
	r := t.result
	title := fmt.Sprintf("%s on %s, seed %d", t.Algo, t.Data, t.Seed)
	if t.Preset != "" {
		title += ", preset " + t.Preset
	}
	draws, err := t.draw(t.average, densityDraws)
	if err != nil {
		return nil, err
	}
	final := density.Estimate(t.truth, draws)
	densityPNG, err := final.PNG(fmt.Sprintf("%s, after %d steps", title, r.Steps))
	if err != nil {
		return nil, err
	}

	var stages []density.Stage
	for _, s := range t.snapshots {
		if s.step < r.Steps {
			if draws, err = t.draw(s.weights, snapshotDraws); err != nil {
				return nil, err
			}
			stages = append(stages, density.Stage{Title: fmt.Sprint("step ", s.step), Density: density.Estimate(t.truth, draws)})
		}
	}
	var history []density.Scored
	for _, e := range r.History {
		history = append(history, density.Scored{Step: e.Step, Scores: e.Scores})
	}
	progressPNG, err := density.ProgressPNG(title, append(stages, density.Stage{Title: fmt.Sprint("step ", r.Steps), Density: final}), history)
	return []run.File{{Name: run.DensityPlot, Data: densityPNG}, {Name: run.ProgressPlot, Data: progressPNG}}, err
}

func (r *Result) write(folder *run.Folder, plots []run.File) error {
	summary, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	// The summary goes last: a folder that has one is complete.
	r.Dir, err = folder.Write(append(plots,
		run.File{Name: run.Samples, Data: r.samplesCSV()},
		run.File{Name: run.Metrics, Data: r.metricsCSV()},
		run.File{Name: run.Summary, Data: append(summary, '\n')},
	))
	return err
}

func (r *Result) samplesCSV() []byte {
	rows, cols := r.Samples.Dims()
	var out bytes.Buffer
	out.WriteString([]string{"x\n", "x,y\n"}[cols-1])
	for i := range rows {
		writeRow(&out, r.Samples.RawRowView(i)...)
	}
	return out.Bytes()
}

func (r *Result) metricsCSV() []byte {
	var out bytes.Buffer
	out.WriteString("step,seconds,hvps,w1,tv,modes,high_quality,spread,reverse_kl,f,omega_norm,lambda_x,lambda_y\n")
	for _, e := range r.History {
		s, last := e.Scores, e.Report
		if e.Step == 0 {
			last.F, last.OmegaNorm, last.LambdaX, last.LambdaY = math.NaN(), math.NaN(), math.NaN(), math.NaN()
		}
		fmt.Fprintf(&out, "%d,%.3f,%d,", e.Step, e.Seconds, e.HVPs)
		writeRow(&out, s.W1, s.TV, float64(s.Modes), s.HighQuality, s.Spread, s.ReverseKL, last.F, last.OmegaNorm, last.LambdaX, last.LambdaY)
	}
	return out.Bytes()
}

// writeRow writes numbers so that they read back exactly. One that doesn't apply is an empty cell.
func writeRow(out *bytes.Buffer, row ...float64) {
	for i, x := range row {
		if i > 0 {
			out.WriteByte(',')
		}
		if !math.IsNaN(x) {
			out.Write(strconv.AppendFloat(out.AvailableBuffer(), x, 'g', -1, 64))
		}
	}
	out.WriteByte('\n')
}
