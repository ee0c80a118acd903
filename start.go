package nashgan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/kind/kinds"
	"github.com/nashgan/nashgan/internal/run"
	"github.com/nashgan/nashgan/internal/run/carry"
	"github.com/nashgan/nashgan/internal/run/checkpoint"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/internal/settings"
	"github.com/nashgan/nashgan/optim"
)

// prepare returns a run that is ready for its next step, and its folder, which is nil if it is to write nothing.
// A folder that is named is taken before the data is read, so that a wrong call fails at once.
func prepare(ctx context.Context, c Config) (t *trainer, folder *run.Folder, err error) {
	s := settings.Settings{Config: c}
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
		if s.Data = kind.DataName(s.Config); s.Out != "" {
			folder, err = newFolder(s)
		}
		if err == nil {
			t, err = start(ctx, s, parent)
		}
		if err == nil && folder == nil {
			// A fresh folder is named after the algorithm, whose default follows from the data.
			folder, err = newFolder(t.Settings)
		}
	}
	if err != nil {
		folder.Release()
	}
	return t, folder, err
}

func newFolder(s settings.Settings) (folder *run.Folder, err error) {
	inputs := kind.Files(s.Config)
	if parent, err := checkpoint.Find(s.Init); err == nil {
		inputs = append(inputs, run.Bounds(parent)...)
	}
	switch {
	case s.Out != "":
		folder, err = run.Open(s.Out, s.Overwrite, inputs...)
	case s.RunsDir != "":
		folder, err = run.Fresh(s.RunsDir, fmt.Sprintf("%s-%s-seed%d", kind.ShortName(s.Data), s.Algo, s.Seed), inputs...)
	}
	if err != nil {
		return nil, settings.Errorf("out", "%v", err)
	}
	return folder, nil
}

func reopenFolder(s settings.Settings) (folder *run.Folder, err error) {
	if resumed, err := os.Stat(s.Resume); err != nil || !resumed.IsDir() {
		return nil, settings.Errorf("resume", "there is no folder %q; name the folder of a run", s.Resume)
	}
	if s.Overwrite {
		return nil, settings.Errorf("overwrite", "it replaces a run, and -resume goes on with one; give one of them")
	}
	if s.Out != "" && !sameFile(run.Replaced(s.Out), run.Replaced(s.Resume)) {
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

func sameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, err := os.Stat(b)
	return cmp.Or(firstErr, err) == nil && os.SameFile(first, second)
}

// openSaved reads the run that a flag names, whose weights are to go into the nets of s.
func openSaved(s settings.Settings, flag, path string) (*checkpoint.Run, error) {
	saved, _, err := checkpoint.Open(path)
	if err == nil {
		err = saved.Settings.CheckBuilders(s.Config)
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
	if parent, err = openSaved(*s, "init", s.Init); err != nil {
		return nil, err
	}
	s.NumbersOnly = s.NumbersOnly || parent.Settings.NumbersOnly && !s.AllColumns
	if kind.Given(s.Config) {
		return parent, nil
	}
	s.TakeReading(parent.Settings.Config)
	s.Data, err = kind.Find(parent.Data, parent.Settings.Data, s.Notify)
	return parent, err
}

// start prepares a new run, from the weights of parent if that is not nil.
func start(ctx context.Context, given settings.Settings, parent *checkpoint.Run) (*trainer, error) {
	in := kind.Input{Settings: given}
	if parent != nil {
		in.Parent = &parent.Settings
	}
	d, err := kinds.Load(ctx, in)
	if err != nil {
		return nil, err
	}
	recipe := d.Recipe()
	given.Algo = cmp.Or(given.Algo, recipe.Algo, "second")
	s, err := given.Resolve(recipe, d.Info.TrainingRows, in.Parent)
	if err != nil {
		return nil, err
	}
	t, err := newTrainer(s, d, recipe)
	if errors.Is(err, optim.ErrNotFinite) && s.InitGain > 1 {
		return nil, settings.Errorf("init-gain", "%v makes the first weights overflow; try a gain near 1", s.InitGain)
	} else if err != nil || parent == nil {
		return t, err
	}
	state := t.optimizer.State()
	if t.average, err = t.nets.Join(parent.Weights, state); err != nil {
		return nil, settings.Errorf("init", "the nets of %q don't fit this run: %v; leave out -hidden, -discriminator-hidden and -latent, "+
			"and give data with as many columns that vary (%d)", s.Init, err, parent.Codec.DenseColumns(parent.Settings))
	}
	return t, t.optimizer.Restore(state)
}

// resume prepares to go on with the run in a folder.
func resume(ctx context.Context, given settings.Settings, folder *run.Folder) (*trainer, error) {
	if folder.Replacing() {
		given.Notify(fmt.Sprintf("going on with the run that is to replace another; to go on with the old one, delete %s", folder.Dir()))
	}
	saved, err := openSaved(given, "resume", folder.Dir())
	if err != nil {
		return nil, err
	}
	s, err := given.Continue(saved.Settings, saved.Data.TrainingRows)
	if err == nil && !kind.Given(given.Config) {
		s.Data, err = kind.Find(saved.Data, s.Data, s.Notify)
	}
	if err != nil {
		return nil, err
	}
	if err := folder.Add(kind.Files(s.Config)...); err != nil {
		return nil, settings.Errorf("data", "%v", err)
	}
	d, err := kinds.Load(ctx, kind.Input{Settings: s, Resumed: saved.Codec})
	if err != nil {
		return nil, err
	}
	if err := kind.CheckSame(d.Info, saved.Data, s.Config); err != nil {
		return nil, err
	}
	t, err := newTrainer(s, d, d.Recipe())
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
func newTrainer(s settings.Settings, d kinds.Data, recipe settings.Recipe) (*trainer, error) {
	codec, source, err := d.Start(s)
	if err != nil {
		return nil, err
	}
	t := &trainer{data: d.Dataset, recipe: recipe, unscored: metrics.Scores{}.Fields()}
	t.Run = checkpoint.Run{Settings: s, Build: checkpoint.ThisBuild(), Data: d.Info, Kind: d.Kind, Codec: codec}
	model := codec.Model(s)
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
	t.Now, t.Scheduled, t.Snapshots, t.Report.Baseline = saved.Now, saved.Scheduled, saved.Snapshots, saved.Report.Baseline
	// The stored description may hold what the codec was fitted to.
	t.Data.Columns = saved.Data.Columns
	err = t.optimizer.Restore(state)
	// Earlier releases recorded no build.
	if err != nil && saved.Build == (checkpoint.Build{}) {
		if err = t.optimizer.Restore(carry.Over(state, t.optimizer.State())); err == nil {
			t.Settings.Notify(fmt.Sprintf("the run is from an earlier release, which ran another form of %s; it goes on under today's, with the optimizer's memory where that has a meaning", t.Settings.Algo))
		}
	}
	return cmp.Or(saved.CheckSnapshots(len(t.average)), err)
}
