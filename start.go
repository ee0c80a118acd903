package nashgan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/nashgan/nashgan/internal/columns"
	"github.com/nashgan/nashgan/internal/dataset"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/checkpoint"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/optim"
)

// prepare returns a run that is ready for its next step, and its folder, which is nil if it is to write nothing.
// The folder is taken before the data is read, so that a wrong call fails at once.
func prepare(ctx context.Context, s settings.Settings) (t *trainer, folder *run.Folder, err error) {
	if err := s.Check(); err != nil {
		return nil, nil, err
	}
	if s.Resume != "" {
		if folder, err = reopenFolder(s); err == nil {
			t, err = resume(ctx, s, folder)
		}
	} else {
		var parent *checkpoint.Run
		if parent, err = openParent(&s); err != nil {
			return nil, nil, err
		}
		s.Algo, s.Data = cmp.Or(s.Algo, "second"), dataset.Name(s)
		if folder, err = newFolder(s); err == nil {
			t, err = start(ctx, s, parent)
		}
	}
	if err != nil {
		folder.Release()
	}
	return t, folder, err
}

func newFolder(s settings.Settings) (folder *run.Folder, err error) {
	switch {
	case s.Out != "":
		folder, err = run.Open(s.Out, s.Overwrite, dataset.Files(s)...)
	case s.RunsDir != "":
		folder, err = run.Fresh(s.RunsDir, fmt.Sprintf("%s-%s-seed%d", dataset.ShortName(s.Data), s.Algo, s.Seed))
	}
	if err != nil {
		return nil, settings.Errorf("out", "%v", err)
	}
	return folder, nil
}

func reopenFolder(s settings.Settings) (folder *run.Folder, err error) {
	resumed, err := os.Stat(s.Resume)
	if err != nil || !resumed.IsDir() {
		return nil, settings.Errorf("resume", "there is no folder %q; name the folder of a run", s.Resume)
	}
	if s.Overwrite {
		return nil, settings.Errorf("overwrite", "it replaces a run, and -resume goes on with one; give one of them")
	}
	if out, err := os.Stat(s.Out); s.Out != "" && (err != nil || !os.SameFile(out, resumed)) {
		return nil, settings.Errorf("out", "a resumed run stays in its folder; leave -out out, and copy the folder first to keep the old one")
	}
	if _, err = checkpoint.Find(s.Resume); err == nil {
		folder, err = run.Reopen(s.Resume)
	}
	if err != nil {
		return nil, settings.Errorf("resume", "%v", err)
	}
	return folder, nil
}

// openSaved reads the run that a flag names, whose weights are to go into the nets of s.
func openSaved(s settings.Settings, flag, path string) (*checkpoint.Run, error) {
	saved, _, err := checkpoint.Open(path)
	if err == nil {
		err = saved.Settings.CheckBuilders(s.Call)
	}
	if err != nil {
		return nil, settings.Errorf(flag, "%v", err)
	}
	return saved, nil
}

// openParent reads the run that s.Init names, if any, and gives s that run's data if it has none.
func openParent(s *settings.Settings) (parent *checkpoint.Run, err error) {
	if s.Init == "" {
		return nil, nil
	} else if s.InitGain != 0 {
		return nil, settings.Errorf("init-gain", "it scales new weights, and -init takes another run's; give one of them")
	}
	if parent, err = openSaved(*s, "init", s.Init); err != nil || dataset.Given(*s) {
		return parent, err
	}
	s.TakeReading(parent.Settings.Choices)
	s.Data, err = parent.Data.Find(parent.Settings.Data, s.Notify)
	return parent, err
}

// start prepares a new run, from the weights of parent if that is not nil.
func start(ctx context.Context, given settings.Settings, parent *checkpoint.Run) (*trainer, error) {
	var inherited *settings.Settings
	if parent != nil {
		inherited = &parent.Settings
	}
	ranks, err := given.RanksTables(inherited)
	if err != nil {
		return nil, err
	}
	d, err := dataset.Load(ctx, given, ranks)
	if err != nil {
		return nil, err
	}
	outline, err := d.Fit(ctx, given)
	if err != nil {
		return nil, err
	}
	s, err := given.Resolve(outline, inherited)
	if err != nil {
		return nil, err
	}
	for _, line := range given.Ignored(s, d.Real == nil) {
		s.Notify(line)
	}
	transform, err := d.Transform(s)
	if err != nil {
		return nil, err
	}
	t, err := newTrainer(s, d, transform)
	if errors.Is(err, optim.ErrNotFinite) && s.InitGain > 1 {
		return nil, settings.Errorf("init-gain", "%v makes the first weights overflow; try a gain near 1", s.InitGain)
	} else if err != nil || parent == nil {
		return t, err
	}
	state := t.optimizer.State()
	if t.average, err = t.nets.Join(parent.Weights, state); err != nil {
		return nil, settings.Errorf("init", "the nets of %q don't fit this run: %v; leave out -hidden, -discriminator-hidden and -latent, "+
			"and give data with as many columns that vary (%d)", s.Init, err, parent.Transform.Dim())
	}
	return t, t.optimizer.Restore(state)
}

// resume prepares to go on with the run in a folder.
func resume(ctx context.Context, given settings.Settings, folder *run.Folder) (*trainer, error) {
	saved, err := openSaved(given, "resume", given.Resume)
	if err != nil {
		return nil, err
	}
	s, err := given.Continue(saved.Settings, saved.Data.TrainingRows)
	if err == nil && !dataset.Given(given) {
		s.Data, err = saved.Data.Find(s.Data, s.Notify)
	}
	if err != nil {
		return nil, err
	}
	if err := folder.Spare(dataset.Files(s)...); err != nil {
		return nil, settings.Errorf("data", "%v", err)
	}
	d, err := dataset.Load(ctx, s, s.Ranks)
	if err != nil {
		return nil, err
	}
	if err := d.CheckSame(saved.Data, s); err != nil {
		return nil, err
	}
	t, err := newTrainer(s, d, saved.Transform)
	if err == nil {
		err = t.restore(saved)
	}
	if err != nil {
		return nil, settings.Errorf("resume", "the checkpoint in %q can't be used: %v", s.Resume, err)
	}
	switch {
	case t.Now.Step == s.Steps:
		s.Notify(fmt.Sprintf("the run has taken all its %d steps, so only its files are made again; more -steps extend it", s.Steps))
	case s.Steps > s.ScheduleSteps:
		s.Notify(fmt.Sprintf("going on from step %d to %d; the schedule ends at step %d, and from there the rate stays at its final value. "+
			"That only polishes: to learn more, start a new run with more -steps", t.Now.Step, s.Steps, s.ScheduleSteps))
	}
	return t, nil
}

// newTrainer returns a run at step 0.
func newTrainer(s settings.Settings, d *dataset.Dataset, transform columns.Transform) (*trainer, error) {
	t := &trainer{Run: checkpoint.Run{Settings: s, Data: d.Info, Transform: transform, Baseline: d.Baseline}, data: d, unscored: metrics.Unscored()}
	t.Data.Columns = slices.Clone(transform.Columns)
	source, err := d.Batches(s, transform)
	if err != nil {
		return nil, err
	}
	model := s.Model(transform.NetColumns())
	if t.nets.Generator, t.nets.Discriminator, err = model.Weights(); err != nil {
		return nil, err
	}
	if t.game, err = model.Game(source, s.BatchSizes()...); err != nil {
		return nil, err
	}
	for _, warning := range t.game.Warnings() {
		s.Notify(warning)
	}
	if t.sampler, err = model.Sampler(); err != nil {
		return nil, err
	}
	if t.optimizer, err = optim.NewOptimizer(t.game, t.game.Start(), s.Optimizer()); err != nil {
		return nil, err
	}
	nx, _ := t.game.Dims()
	t.average = t.game.Start()[:nx]
	return t, nil
}

// restore moves a new trainer to where a checkpoint was made.
func (t *trainer) restore(saved *checkpoint.Run) (err error) {
	state := saved.Weights.Optimizer(saved.Now.Step)
	if t.average, err = t.nets.Join(saved.Weights, state); err != nil {
		return err
	}
	t.Now, t.Scheduled, t.Snapshots = saved.Now, saved.Scheduled, saved.Snapshots
	return cmp.Or(saved.CheckSnapshots(len(t.average)), t.optimizer.Restore(state))
}
