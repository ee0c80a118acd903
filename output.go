package nashgan

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/nashgan/nashgan/internal/dataset"
	"github.com/nashgan/nashgan/internal/plot/density"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/checkpoint"
	"github.com/nashgan/nashgan/internal/run/metrics"
)

// Plots take more draws than scores do, so that a bump in a curve is the generator's and not chance.
const (
	densityDraws  = 400000
	snapshotDraws = 100000
	// plottedValues bounds the memory of a wide table's draws.
	plottedValues = 4 << 20
)

// writer keeps the snapshots that progress.png shows, and writes all the run's files at its end. It observes before the scorer.
type writer struct{ saver *saver }

func (w writer) begin(t *trainer) error {
	if len(t.Scheduled) > 0 {
		return nil
	}
	return w.afterStep(t)
}

func (writer) afterStep(t *trainer) error {
	// Learning is fastest at first, so the snapshots are closest there.
	if t.evaluationIsDue() && slices.Contains([]int{0, 1, 3, 8}, len(t.Scheduled)) {
		t.Snapshots = append(t.Snapshots, checkpoint.Snapshot{Step: t.Now.Step, Weights: slices.Clone(t.average)})
	}
	return nil
}

// end certifies the run while it draws the plots.
func (w writer) end(t *trainer) error {
	certified := make(chan error)
	go func() { certified <- certifier{}.end(t) }()
	plots, err := t.plots()
	if err := cmp.Or(<-certified, err); err != nil {
		return err
	}
	samples, samplesErr := t.samplesCSV()
	summary, err := json.MarshalIndent(newResult(&t.Run), "", "  ")
	if err := cmp.Or(samplesErr, err); err != nil {
		return err
	}
	// The summary goes last: a folder that has one is complete.
	return w.saver.write(t, append(plots,
		run.File{Name: run.Samples, Data: samples},
		run.File{Name: run.Metrics, Data: metrics.CSV(t.History())},
		run.File{Name: run.Summary, Data: append(summary, '\n')},
	)...)
}

func (t *trainer) stage(step int, weights []float64, draws int) (density.Stage, error) {
	if t.Settings.Ranks {
		// Ranks leave few bumps to chance.
		draws /= 5
	}
	rows, draws := t.samples, max(run.SampleRows, min(draws, plottedValues/len(t.Data.Columns)))
	var err error
	if step < t.Now.Step || draws > run.SampleRows {
		rows, err = t.draw(weights, draws)
	}
	if err != nil {
		return density.Stage{}, err
	}
	return density.Stage{Title: fmt.Sprint("step ", step), Density: t.data.Estimate(rows)}, nil
}

func (t *trainer) plots() ([]run.File, error) {
	s := t.Settings
	title := fmt.Sprintf("%s on %s, seed %d", s.Algo, dataset.ShortName(s.Data), s.Seed)
	if s.Preset != "" {
		title += ", preset " + s.Preset
	}
	final, err := t.stage(t.Now.Step, t.average, densityDraws)
	if err != nil {
		return nil, err
	}
	densityPNG, err := final.Density.PNG(fmt.Sprintf("%s, after %d steps", title, t.Now.Step))
	if err != nil {
		return nil, err
	}

	var stages []density.Stage
	for _, snapshot := range t.Snapshots {
		if snapshot.Step < t.Now.Step {
			stage, err := t.stage(snapshot.Step, snapshot.Weights, snapshotDraws)
			if err != nil {
				return nil, err
			}
			stages = append(stages, stage)
		}
	}
	var history []density.Scored
	for _, e := range t.History() {
		history = append(history, density.Scored{Step: e.Step, Scores: e.Scores, Perfect: t.Baseline})
	}
	progressPNG, err := density.ProgressPNG(title, append(stages, final), history)
	return []run.File{{Name: run.DensityPlot, Data: densityPNG}, {Name: run.ProgressPlot, Data: progressPNG}}, err
}

func (t *trainer) samplesCSV() ([]byte, error) {
	var text bytes.Buffer
	w, err := t.Transform.NewWriter(&text)
	for i := 0; i < t.samples.RawMatrix().Rows && err == nil; i++ {
		err = w.Write(t.samples.RawRowView(i))
	}
	err = cmp.Or(err, w.Flush())
	return text.Bytes(), err
}
