// Package nashgan trains GANs with second-order optimizers, and with the
// first-order ones that they are compared with. [Train] is what the gantrain
// command runs, and [Open] reads a saved run to draw samples from. Package
// adversarial serves models of your own, and optim exact games.
package nashgan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/internal/run/checkpoint"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/optim"
)

// Train trains a GAN, scores it, and writes its folder if c names one.
//
// A setting or a file that can't be used gives a [*ConfigError]. A run that diverges
// gives an error that wraps optim.ErrNotFinite, and leaves only its last good checkpoint.
// If ctx ends first, Train scores and saves the steps so far, and returns that Result with
// ctx's error; while it still reads a file, there is no Result.
func Train(ctx context.Context, c Config) (*Result, error) {
	t, folder, err := prepare(ctx, c)
	if err != nil {
		return nil, err
	}
	defer folder.Release()

	saver := newSaver(folder, c.Resume != "", t.Now.Step)
	observers := []observer{certifier{}, scorer{}, new(reporter)}
	if folder != nil {
		board := &board{folder: folder}
		observers = []observer{writer{saver, board}, scorer{}, saver, board, new(reporter)}
	}
	switch err := t.train(ctx, observers...); {
	case errors.Is(err, optim.ErrNotFinite):
		cure := t.Settings.DivergenceCure(t.recipe)
		if c.BuildGenerator != nil || c.BuildDiscriminator != nil {
			cure = cmp.Or(t.game.Diagnose(), cure)
		}
		return nil, fmt.Errorf("training diverged at %w; %s%s", err, cure, saver.abandon())
	case err != nil:
		return nil, fmt.Errorf("%w%s", err, saver.abandon())
	}

	r := newResult(t.state())
	if folder != nil {
		r.Dir = folder.Dir()
	}
	if r.Steps < r.Config.Steps {
		return r, ctx.Err()
	}
	return r, nil
}

// trainer is one run under way. The Weights of its Run are brought up to date only by state.
type trainer struct {
	checkpoint.Run
	data      kind.Dataset
	recipe    settings.Recipe
	game      *nets.Game
	nets      checkpoint.Nets
	sampler   *nets.Sampler
	optimizer *optim.Optimizer
	// average is the moving average of the generator's weights.
	average []float64
	// concluded says that the Report is a final one, of the latest step.
	concluded bool
	unscored  data.Scores
}

// An observer scores, saves or plots a run. It never changes the weights.
type observer interface {
	begin(t *trainer) error
	afterStep(t *trainer) error
	// end is called also when the run is interrupted, but not when it fails.
	end(t *trainer) error
}

// train is the one loop. The observers end in reverse order, as deferred calls do.
func (t *trainer) train(ctx context.Context, observers ...observer) error {
	tell := func(event func(observer, *trainer) error) error {
		for _, o := range observers {
			if err := event(o, t); err != nil {
				return err
			}
		}
		return nil
	}
	if err := tell(observer.begin); err != nil {
		return err
	}
	for t.Now.Step < t.Settings.Steps && ctx.Err() == nil {
		if err := t.step(); err != nil {
			return err
		}
		if err := tell(observer.afterStep); err != nil {
			return err
		}
	}
	slices.Reverse(observers)
	return tell(observer.end)
}

// step allocates nothing.
func (t *trainer) step() error {
	start := time.Now()
	report, err := t.optimizer.Step()
	if err != nil {
		return err
	}
	steps := t.Now.Step + 1
	// A plain mean at first, so that a short run isn't dragged back to its start.
	share := max(1-t.Settings.Average, 1/float64(steps))
	simd.Combine(t.average, 1-share, t.average, share, t.optimizer.Z())
	t.Now = metrics.Evaluation{
		Step: steps, Seconds: t.Now.Seconds + time.Since(start).Seconds(), HVPs: t.Now.HVPs + report.Products, Scores: t.unscored, Report: report,
	}
	return nil
}

// state returns the run as it stands.
func (t *trainer) state() *checkpoint.Run {
	t.Weights = t.nets.Split(t.optimizer.State(), t.average)
	return &t.Run
}

// draws returns the generator with these weights, on the run's seed.
func (t *trainer) draws(weights []float64) kind.Draws {
	return kind.Draws{Generator: t.sampler, Weights: weights, Seed: t.Settings.Seed}
}
