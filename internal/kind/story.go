package kind

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/nashgan/nashgan/internal/plot/density"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/metrics"
)

// Story is what a run's plots tell.
type Story struct {
	Title string
	// Stages has the generator at some steps. The last is the run's end.
	Stages  []Stage
	History []metrics.Evaluation
}

// Stage is the generator after so many steps.
type Stage struct {
	Step  int
	Draws Draws
}

// Series returns a score over the steps that have it.
func (s Story) Series(name string) density.Series {
	series := density.Series{Name: name}
	for _, e := range s.History {
		if y := e.Named.Get(name); !math.IsNaN(y) {
			series.Points = append(series.Points, plotter.XY{X: float64(e.Step), Y: y})
		}
	}
	return series
}

// Plots returns the plot of the last density, and that of each stage's above the scores. estimate takes up to n samples, of so many values each.
func (s Story) Plots(width int, estimate func(draws Draws, n int) (density.Density, error), scores ...*plot.Plot) ([]run.File, error) {
	// Plots take more draws than scores do, so that a bump in a curve is the generator's and not chance.
	const lastDraws, earlierDraws, mostValues = 400000, 100000, 4 << 20
	var stages []density.Stage
	for i, stage := range s.Stages {
		n := earlierDraws
		if i == len(s.Stages)-1 {
			n = lastDraws
		}
		estimated, err := estimate(stage.Draws, max(run.SampleRows, min(n, mostValues/width)))
		if err != nil {
			return nil, fmt.Errorf("step %d: %w", stage.Step, err)
		}
		stages = append(stages, density.Stage{Title: fmt.Sprint("step ", stage.Step), Density: estimated})
	}
	last, lastErr := stages[len(stages)-1].Density.PNG(fmt.Sprintf("%s, after %d steps", s.Title, s.Stages[len(stages)-1].Step))
	progress, err := density.ProgressPNG(s.Title, stages, scores)
	return []run.File{{Name: run.DensityPlot, Data: last}, {Name: run.ProgressPlot, Data: progress}}, cmp.Or(lastErr, err)
}
