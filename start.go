package nashgan

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/optim"
)

// reserveFolder returns nil if the run is to write nothing.
func (c Config) reserveFolder() (folder *run.Folder, err error) {
	setting := "out"
	switch {
	case c.Resume != "":
		setting = "resume"
		if info, statErr := os.Stat(c.Resume); statErr != nil || !info.IsDir() {
			err = fmt.Errorf("there is no folder %q; name the folder of a run", c.Resume)
		} else if _, err = findCheckpoint(c.Resume); err == nil {
			folder, err = run.Reopen(c.Resume)
		}
	case c.Out != "":
		folder, err = run.Open(c.Out, c.Overwrite)
	case c.RunsDir != "":
		folder, err = run.Fresh(c.RunsDir, fmt.Sprintf("%s-%s-seed%d", c.shortDataName(), c.Algo, c.Seed))
	}
	if err != nil {
		return nil, badSetting(setting, "%v", err)
	}
	return folder, nil
}

// start prepares a new run.
func (c Config) start(ctx context.Context) (*trainer, error) {
	parent := new(checkpoint)
	if c.Init != "" {
		if c.InitGain != 0 {
			return nil, badSetting("init-gain", "it scales new weights, and -init takes another run's; give one of them")
		}
		var err error
		if parent, err = readCheckpoint(c.Init); err == nil {
			err = parent.checkBuilders(c)
		}
		if err != nil {
			return nil, badSetting("init", "%v", err)
		}
	}
	d, err := c.load(ctx)
	if err != nil {
		return nil, err
	}
	p, err := c.resolve(d.outline(), parent.Result)
	if err != nil {
		return nil, err
	}
	for _, column := range d.Columns {
		// Its squares must fit the nets' float32.
		if p.DataScale == 0 && !column.Constant() && math.Abs(column.Mean)+column.Deviation > 1e15 {
			return nil, badSetting("preset", "these settings train on raw data, and column %q is too large for that; use the default ones, or a larger unit", column.Name)
		}
	}
	t, err := newTrainer(p, d, newScaling(d.Columns, p.DataScale))
	if errors.Is(err, optim.ErrNotFinite) && c.InitGain > 1 {
		return nil, badSetting("init-gain", "%v makes the first weights overflow; try a gain near 1", c.InitGain)
	} else if err != nil || c.Init == "" {
		return t, err
	}
	state := t.optimizer.State()
	if err := t.takeWeights(parent, state); err != nil {
		return nil, badSetting("init", "the nets of %q don't fit this run: %v; leave out -hidden, -discriminator-hidden and -latent, "+
			"and give data with as many columns that vary (%d)",
			c.Init, err, parent.scaling.dim())
	}
	return t, t.optimizer.Restore(state)
}

// newTrainer returns a run at step 0.
func newTrainer(p plan, d *dataset, s scaling) (t *trainer, err error) {
	t = &trainer{plan: p, data: d, saved: -1}
	t.result = &Result{Config: p.Config, Data: d.DataInfo, Baseline: d.baseline, Certificate: noCertificate(), recipe: p.recipe, scaling: s}
	t.result.Data.Columns = slices.Clone(s.columns)
	source, err := d.batches(p, s)
	if err != nil {
		return nil, err
	}
	nets := p.model(s.dim())
	nets.Blur.Columns = s.dequantization()
	if t.generator, t.discriminator, err = nets.Weights(); err != nil {
		return nil, err
	}
	if t.game, err = nets.Game(source, p.batchSizes()...); err != nil {
		return nil, err
	}
	if t.sampler, err = nets.Sampler(); err != nil {
		return nil, err
	}
	if t.optimizer, err = optim.NewOptimizer(t.game, t.game.Start(), p.settings()); err != nil {
		return nil, err
	}
	nx, _ := t.game.Dims()
	t.average = t.game.Start()[:nx]
	return t, nil
}
