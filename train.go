// Package nashgan trains GANs with second-order optimizers, and with the
// first-order ones that they are compared with. [Train] is what the gantrain
// command runs, and [Open] reads a saved run to draw samples from. Packages hvp
// and optim serve models of your own.
package nashgan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/simd"
	"github.com/nashgan/nashgan/optim"
)

const (
	// evaluations is how often a run is scored after its start, on scoredDraws draws each time.
	evaluations = 20
	scoredDraws = 10000
)

// Train trains a GAN, scores it, and writes its folder if c names one.
//
// A setting or a file that can't be used gives a [*ConfigError]. A run that diverges
// gives an error that wraps optim.ErrNotFinite, and leaves only its last good checkpoint.
// If ctx ends first, Train scores and saves the steps so far, and returns that Result with
// ctx's error; while it still reads a file, there is no Result.
func Train(ctx context.Context, c Config) (*Result, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	if c.Resume == "" {
		c.Algo, c.Data = cmp.Or(c.Algo, "second"), c.dataName()
	}
	folder, err := c.reserveFolder()
	if err != nil {
		return nil, err
	}
	defer folder.Release()

	prepare := c.start
	if c.Resume != "" {
		prepare = c.resume
	}
	t, err := prepare(ctx)
	if err != nil {
		return nil, err
	}
	t.folder = folder
	if err = t.train(ctx); err == nil {
		err = t.finish()
	}
	switch {
	case errors.Is(err, optim.ErrNotFinite):
		return nil, fmt.Errorf("training diverged at %w; %s%s", err, t.divergenceCure(t.result.scaling.dim()), t.whatIsKept())
	case err != nil:
		return nil, fmt.Errorf("%w%s", err, t.whatIsKept())
	case t.result.Steps < t.Steps:
		return t.result, ctx.Err()
	}
	return t.result, nil
}

// trainer is one run under way.
type trainer struct {
	plan
	data      *dataset
	game      *gan.Game
	sampler   *gan.Sampler
	optimizer *optim.Optimizer
	// generator and discriminator name the parts of the optimizer's z.
	generator, discriminator layout
	// average is the running mean of the generator's weights.
	average []float64
	last    optim.Report
	// due counts the evaluations of result.History that fell due. One more follows if the run stopped between them.
	due int
	// snapshots holds average as it was at the steps that progress.png shows.
	snapshots []snapshot
	result    *Result

	// folder is nil if the run writes nothing. Its checkpoint is of step saved, or −1 if it has none.
	folder   *run.Folder
	saved    int
	nextSave time.Time
}

type snapshot struct {
	step    int
	weights []float64
}

// train is the one loop. It ends on an evaluation and a checkpoint, also when ctx cuts it short.
func (t *trainer) train(ctx context.Context) error {
	r := t.result
	if len(r.History) == 0 {
		if err := t.record(); err != nil {
			return err
		}
	}
	if err := t.save(); err != nil {
		return err
	}
	for r.Steps < t.Steps && ctx.Err() == nil {
		if err := t.step(); err != nil {
			return err
		}
		if t.reaches(evaluations) {
			if err := t.record(); err != nil {
				return err
			}
		}
		if t.folder != nil && time.Now().After(t.nextSave) {
			if err := t.save(); err != nil {
				return err
			}
		}
		if t.Progress != nil {
			t.Progress(Progress{Step: r.Steps, Steps: t.Steps, Latest: r.latest()})
		}
	}
	// The plots and the certificate take a while, and a second signal may come first.
	if t.saved < r.Steps {
		if err := t.save(); err != nil {
			return err
		}
	}
	if r.Samples == nil || r.latest().Step < r.Steps {
		return t.evaluate()
	}
	return nil
}

// reaches reports whether the last step ended one of so many equal parts of the run.
func (t *trainer) reaches(parts int64) bool {
	done, all := int64(t.result.Steps), int64(t.Steps)
	return done*parts/all > (done-1)*parts/all
}

// step allocates nothing.
func (t *trainer) step() (err error) {
	start, r := time.Now(), t.result
	if t.last, err = t.optimizer.Step(); err != nil {
		return err
	}
	r.Steps++
	// A plain mean at first, so that a short run isn't dragged back to its start.
	share := max(1-t.Average, 1/float64(r.Steps))
	simd.Combine(t.average, 1-share, t.average, share, t.optimizer.Z())
	r.HVPs += t.last.Products
	r.Seconds += time.Since(start).Seconds()
	return nil
}

// draw samples a generator in the data's units.
func (t *trainer) draw(weights []float64, n int) (*mat.Dense, error) {
	draws, err := generator{t.sampler, weights, t.result.scaling}.sample(n, t.Seed)
	if err != nil {
		return nil, fmt.Errorf("step %d: %w", t.result.Steps, err)
	}
	return draws, nil
}

// evaluate scores the run as it stands, in the place of any earlier evaluation of this step.
func (t *trainer) evaluate() (err error) {
	r := t.result
	if r.Samples, err = t.draw(t.average, scoredDraws); err != nil {
		return err
	}
	if r.Scores, err = t.data.score(r.Samples); err != nil {
		return err
	}
	r.History = slices.DeleteFunc(r.History, func(e Evaluation) bool { return e.Step == r.Steps })
	r.History = append(r.History, t.now())
	return nil
}

// now returns the state of the run, with the latest scores.
func (t *trainer) now() Evaluation {
	r := t.result
	return Evaluation{Step: r.Steps, Seconds: r.Seconds, HVPs: r.HVPs, Scores: r.Scores, Report: t.last}
}

// record makes an evaluation that is due.
func (t *trainer) record() error {
	if err := t.evaluate(); err != nil {
		return err
	}
	// Learning is fastest at first, so the snapshots are closest there.
	if slices.Contains([]int{0, 1, 3, 8}, t.due) {
		t.snapshots = append(t.snapshots, snapshot{t.result.Steps, slices.Clone(t.average)})
	}
	t.due++
	return nil
}

// certify checks the last weights of both nets, on one large batch that no step has used.
func (t *trainer) certify() error {
	if t.SkipCertificate {
		return nil
	}
	game, err := t.game.WithBatch(t.certificateBatch())
	if err != nil {
		return err
	}
	if err := game.Draw(t.result.Steps, 0); err != nil {
		return err
	}
	if t.result.Certificate, err = optim.Check(game, t.optimizer.Z(), &optim.Settings{Seed: t.Seed}); err != nil {
		return fmt.Errorf("step %d: %w", t.result.Steps, err)
	}
	return nil
}

// finish certifies the run while it draws the plots, and then writes the folder.
func (t *trainer) finish() (err error) {
	r := t.result
	r.average = t.generator.split(averagePrefix, t.average)
	if t.data.allRows != nil {
		if r.AllRows, err = t.data.allRows.Score(r.Samples); err != nil {
			return err
		}
	}
	if t.folder == nil {
		return t.certify()
	}
	certified := make(chan error)
	go func() { certified <- t.certify() }()
	plots, err := t.plots()
	if err := cmp.Or(<-certified, err); err != nil {
		return err
	}
	return t.writeResults(plots)
}
