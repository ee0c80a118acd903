package nashgan

import (
	"errors"
	"time"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/settings"
)

// Config says what to train. A field left zero takes its default, which may
// depend on Algo, Preset and the data.
type Config struct {
	// Algo is one of optim.Rules. The default is "second".
	Algo string `json:"algo"`
	// Preset is "" for the tuned defaults, or "paper" for the settings of Gupta et al.
	Preset string `json:"preset"`
	// Data is one of data.Builtins, the path of a table or of a JSON mixture, or "-"
	// for standard input. The default is "mog4". With Table or Source it is only a label.
	Data string `json:"data"`
	// Columns chooses among a file's columns, as in data.ReadTable. With Source it names them.
	Columns []string `json:"columns,omitempty"`
	// AllColumns learns a table's text, dates and blanks too. In Table, a blank is NaN.
	AllColumns bool `json:"all_columns,omitempty"`
	// Kinds says how to read some of a table's columns. Each is NAME=KIND, as for gantrain's -kind.
	Kinds []string `json:"kind,omitempty"`
	// Table is data in memory. Train doesn't change it.
	Table *data.Table `json:"-"`
	// Source supplies batches of any size. Its first rows in slot 1000, which no step
	// uses, stand in for a table: they give the scaling, the scores and the plots.
	Source gan.Source `json:"-"`
	// Unconstrained lets samples break the rules that hold in a table's rows. Without AllColumns or Kinds
	// they may also have fractions in a column of whole numbers, and negative values in one that has none.
	Unconstrained bool `json:"unconstrained,omitempty"`

	// Steps is the number of minibatch steps (12,000, and fewer for a table). Epochs gives it in passes over the data instead.
	Steps  int `json:"steps"`
	Epochs int `json:"-"`
	// Seed fixes every random draw: the training points, the first weights, the batches and the samples.
	Seed uint64 `json:"seed"`

	// LR is the generator's peak rate, and LRRatio the discriminator's over that.
	// If neither is given, "second" sets its own rates for any data but a table learned by its ranks. They then stay 0 in the run's Config.
	LR      float64 `json:"lr"`
	LRRatio float64 `json:"lr_ratio"`
	// Scaler is the preconditioner, which turns the algorithm's direction into a step, as in optim.Settings.
	Scaler string `json:"scaler,omitempty"`
	// Batch is the number of real rows, and of generated rows, in a minibatch.
	Batch int `json:"batch"`
	// Hidden lists the hidden layers of both nets, unless DiscriminatorHidden gives that net others.
	Hidden              []int `json:"hidden"`
	DiscriminatorHidden []int `json:"discriminator_hidden,omitempty"`
	// Latent is the dimension of the generator's noise.
	Latent int      `json:"latent"`
	Loss   gan.Loss `json:"loss"`
	// Penalty weighs the penalty of a Loss that has one.
	Penalty float64 `json:"penalty,omitempty"`
	// InitGain multiplies the first weights of the built-in nets (1).
	InitGain float64 `json:"init_gain,omitempty"`
	// BuildGenerator and BuildDiscriminator each make a net in the place of the built-in
	// one. The nets work on centred and scaled data, without its constant columns;
	// with AllColumns or Kinds, on the normal scores that docs/tables.md describes.
	BuildGenerator     gan.Builder `json:"-"`
	BuildDiscriminator gan.Builder `json:"-"`
	// Compile is passed to hvp.Compile: hvp.Fallback() lets those nets have ops of your own.
	// Give it again with Resume. Sampling needs none.
	Compile []hvp.Option `json:"-"`

	// Init is the folder of a run whose last weights this one starts from. Unless other data is given, it takes that run's.
	Init string `json:"init,omitempty"`
	// Resume is the folder of a run to go on with. It has the settings: those given here
	// must agree, but more Steps extend the run, at its final rate. A Table, a Source
	// and builders must be given again, and so must the Data of a file that has moved.
	Resume string `json:"-"`

	// Out is the folder for the run's files. One that holds a run is refused, unless Overwrite is set.
	// The data, and a file that no run wrote, are never replaced.
	Out       string `json:"-"`
	Overwrite bool   `json:"-"`
	// RunsDir is where to make a fresh folder if Out is empty. If both are, nothing is written.
	RunsDir string `json:"-"`

	// CheckpointEvery is the time between checkpoints. The default is 2 s, or more if a checkpoint takes over 2 % of that.
	CheckpointEvery time.Duration `json:"-"`
	// SkipCertificate saves a sweep the time of a check that it won't read.
	SkipCertificate bool `json:"-"`
	// Threads is the most that a step may use. It never changes a result.
	Threads int `json:"-"`

	// Progress, if set, is called after every step.
	Progress func(Progress) `json:"-"`
	// Notice, if set, is given each line that a person should see, such as which rows of a file were left out.
	Notice func(line string) `json:"-"`
}

// Set does to c what gantrain's flag of this name does with this argument: c.Set("hidden", "64,64").
// Its error is a [*ConfigError].
func (c *Config) Set(flag, argument string) error {
	s := c.settings()
	if err := s.Set(flag, argument); err != nil {
		return public(err)
	}
	*c = newConfig(s, c.Progress)
	return nil
}

func (c Config) settings() settings.Settings {
	return settings.Settings{
		Choices: settings.Choices{
			Algo: c.Algo, Preset: c.Preset, Data: c.Data, Columns: c.Columns, AllColumns: c.AllColumns, Kinds: c.Kinds, Unconstrained: c.Unconstrained, Steps: c.Steps, Seed: c.Seed,
			LR: c.LR, LRRatio: c.LRRatio, Scaler: c.Scaler, Batch: c.Batch, Hidden: c.Hidden, DiscriminatorHidden: c.DiscriminatorHidden,
			Latent: c.Latent, Loss: c.Loss, Penalty: c.Penalty, InitGain: c.InitGain, Init: c.Init,
		},
		Call: settings.Call{
			Table: c.Table, Source: c.Source, BuildGenerator: c.BuildGenerator, BuildDiscriminator: c.BuildDiscriminator, Compile: c.Compile,
			Epochs: c.Epochs, Threads: c.Threads, Resume: c.Resume, Out: c.Out, RunsDir: c.RunsDir, Overwrite: c.Overwrite,
			SkipCertificate: c.SkipCertificate, CheckpointEvery: c.CheckpointEvery, Notice: c.Notice,
		},
	}
}

// newConfig undoes Config.settings.
func newConfig(s settings.Settings, progress func(Progress)) Config {
	return Config{
		Algo: s.Algo, Preset: s.Preset, Data: s.Data, Columns: s.Columns, AllColumns: s.AllColumns, Kinds: s.Kinds, Unconstrained: s.Unconstrained, Steps: s.Steps, Seed: s.Seed,
		LR: s.LR, LRRatio: s.LRRatio, Scaler: s.Scaler, Batch: s.Batch, Hidden: s.Hidden, DiscriminatorHidden: s.DiscriminatorHidden,
		Latent: s.Latent, Loss: s.Loss, Penalty: s.Penalty, InitGain: s.InitGain, Init: s.Init,

		Table: s.Table, Source: s.Source, BuildGenerator: s.BuildGenerator, BuildDiscriminator: s.BuildDiscriminator, Compile: s.Compile,
		Epochs: s.Epochs, Threads: s.Threads, Resume: s.Resume, Out: s.Out, RunsDir: s.RunsDir, Overwrite: s.Overwrite,
		SkipCertificate: s.SkipCertificate, CheckpointEvery: s.CheckpointEvery, Notice: s.Notice, Progress: progress,
	}
}

// Progress says how far a run has come.
type Progress struct {
	Step, Steps int
	// Latest is the last evaluation, which may be of an earlier step.
	Latest Evaluation
}

// ConfigError reports a setting, or a file that it names, that can't be used. Train returns it before any training.
type ConfigError struct {
	// Setting is the name of gantrain's flag, without the dash.
	Setting string
	// Problem names the cause and the cure.
	Problem string
}

func (e *ConfigError) Error() string { return e.Setting + ": " + e.Problem }

// public turns an error about a setting into a *ConfigError.
func public(err error) error {
	if bad, ok := errors.AsType[*settings.Error](err); ok {
		return (*ConfigError)(bad)
	}
	return err
}
