// Package nashgan trains GANs with second-order optimizers, and with the
// first-order ones that they are compared with. [Train] is what the gantrain
// command runs. Packages hvp and optim serve models of your own.
package nashgan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/optim"
)

const (
	// evaluations is how often a run is scored after its start, on scoredDraws draws each time.
	evaluations = 20
	scoredDraws = 10000
)

// Train trains a GAN, scores it, and writes its folder if c names one.
//
// A setting that can't be used gives a [*ConfigError]. A run that diverges gives
// an error that wraps optim.ErrNotFinite, and writes nothing. If ctx ends first,
// Train scores and writes the steps so far, and returns that Result with ctx's error.
func Train(ctx context.Context, c Config) (*Result, error) {
	p, truth, err := c.resolve()
	if err != nil {
		return nil, err
	}
	folder, err := p.reserveFolder()
	if err != nil {
		return nil, err
	}
	defer folder.Release()

	t, err := newTrainer(p, truth)
	if err != nil {
		return nil, err
	}
	err = t.train(ctx)
	if err == nil {
		err = t.finish(folder)
	}
	switch {
	case errors.Is(err, optim.ErrNotFinite):
		return nil, fmt.Errorf("training diverged at %w; %s", err, p.divergenceCure(truth.Dim()))
	case err != nil:
		return nil, err
	case t.result.Steps < p.Steps:
		return t.result, ctx.Err()
	}
	return t.result, nil
}

// reserveFolder returns nil if the run is to write nothing.
func (p plan) reserveFolder() (folder *run.Folder, err error) {
	switch {
	case p.Out != "":
		folder, err = run.Open(p.Out, p.Overwrite)
	case p.RunsDir != "":
		folder, err = run.Fresh(p.RunsDir, fmt.Sprintf("%s-%s-seed%d", p.Data, p.Algo, p.Seed))
	}
	if err != nil {
		return nil, badSetting("out", "%v", err)
	}
	return folder, nil
}

func (p plan) divergenceCure(dim int) string {
	usual := defaults(p.Algo, p.Preset, dim)
	if p.LR <= usual.LR && p.LRRatio > usual.LRRatio {
		return fmt.Sprintf("try a lower -lr-ratio, such as %.2g", usual.LRRatio)
	}
	return fmt.Sprintf("try a lower -lr, such as %.2g", min(usual.LR, p.LR/10))
}

// trainer is one run under way. Only its scores and plots see the truth.
type trainer struct {
	plan
	truth     *data.Mixture
	scaling   scaling
	batches   *data.Batches
	sampler   *gan.Sampler
	optimizer *optim.Optimizer
	// average is the running mean of the generator's weights.
	average []float64
	last    optim.Report
	// snapshots holds average as it was at the steps that progress.png shows.
	snapshots []snapshot
	result    *Result
}

type snapshot struct {
	step    int
	weights []float64
}

func newTrainer(p plan, truth *data.Mixture) (*trainer, error) {
	points := truth.Sample(trainingPoints, p.Seed)
	t := &trainer{plan: p, truth: truth, scaling: newScaling(points, p.DataScale), result: &Result{Config: p.Config, recipe: p.recipe}}
	t.scaling.toNet(points)
	var err error
	if t.batches, err = data.NewBatches(points, p.Seed, p.Stratified); err != nil {
		return nil, err
	}
	model := p.model(truth.Dim())
	game, err := model.Game(t.batches, p.batchSizes()...)
	if err != nil {
		return nil, err
	}
	if t.sampler, err = model.Sampler(); err != nil {
		return nil, err
	}
	if t.optimizer, err = optim.NewOptimizer(game, game.Start(), p.settings()); err != nil {
		return nil, err
	}
	nx, _ := game.Dims()
	t.average = game.Start()[:nx]
	return t, nil
}

// train is the one loop. It ends on an evaluation, also when ctx cuts it short.
func (t *trainer) train(ctx context.Context) error {
	r := t.result
	latest := func() Evaluation { return r.History[len(r.History)-1] }
	if err := t.evaluate(); err != nil {
		return err
	}
	for r.Steps < t.Steps && ctx.Err() == nil {
		if err := t.step(); err != nil {
			return err
		}
		if t.reaches(evaluations) {
			if err := t.evaluate(); err != nil {
				return err
			}
		}
		if t.Progress != nil {
			t.Progress(Progress{Step: r.Steps, Steps: t.Steps, Latest: latest()})
		}
	}
	if latest().Step < r.Steps {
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
	for i, weight := range t.optimizer.Z()[:len(t.average)] {
		t.average[i] = (1-share)*t.average[i] + share*weight
	}
	r.HVPs += t.last.Products
	r.Seconds += time.Since(start).Seconds()
	return nil
}

// draw samples a generator in the data's units.
func (t *trainer) draw(weights []float64, n int) (*mat.Dense, error) {
	draws, err := t.sampler.Sample(weights, n, t.Seed)
	if err != nil {
		return nil, fmt.Errorf("step %d: %w", t.result.Steps, err)
	}
	t.scaling.toData(draws)
	return draws, nil
}

func (t *trainer) evaluate() (err error) {
	r := t.result
	if r.Samples, err = t.draw(t.average, scoredDraws); err != nil {
		return err
	}
	if r.Scores, err = t.truth.Score(r.Samples); err != nil {
		return err
	}
	// Learning is fastest at first, so the snapshots are closest there.
	if slices.Contains([]int{0, 1, 3, 8}, len(r.History)) {
		t.snapshots = append(t.snapshots, snapshot{r.Steps, slices.Clone(t.average)})
	}
	r.History = append(r.History, Evaluation{Step: r.Steps, Seconds: r.Seconds, HVPs: r.HVPs, Scores: r.Scores, Report: t.last})
	return nil
}

// certificateBatch is as large as the nets' size allows in little time and memory.
func (c Config) certificateBatch() int {
	return max(c.Batch, min(2048, 100000/max(1, c.units())))
}

// certify checks the last weights of both nets, on one large batch that no step has used.
func (t *trainer) certify() error {
	game, err := t.model(t.truth.Dim()).Game(t.batches, t.certificateBatch())
	if err != nil {
		return err
	}
	if err := game.Draw(t.Steps, 0); err != nil {
		return err
	}
	if t.result.Certificate, err = optim.Check(game, t.optimizer.Z(), &optim.Settings{Seed: t.Seed}); err != nil {
		return fmt.Errorf("step %d: %w", t.result.Steps, err)
	}
	return nil
}

// finish certifies the run while it draws the plots, and then writes the folder.
func (t *trainer) finish(folder *run.Folder) error {
	if folder == nil {
		return t.certify()
	}
	certified := make(chan error)
	go func() { certified <- t.certify() }()
	plots, err := t.plots()
	if err := cmp.Or(<-certified, err); err != nil {
		return err
	}
	return t.result.write(folder, plots)
}
