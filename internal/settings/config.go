// Package settings says what a run can be told, checks it, and fills in the defaults.
package settings

import (
	"math"
	"time"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/optim"
)

// Config says what to train. A field left zero takes its default, which may
// depend on Algo, Preset and the data.
type Config struct {
	// Algo is one of optim.Rules. The default is "second", and for images "first".
	Algo string `json:"algo"`
	// Preset is "" for the tuned defaults, or "paper" for the settings of Gupta et al.
	Preset string `json:"preset,omitempty"`
	// Data is one of data.Builtins, the path of a table, of images or of a JSON mixture, or "-"
	// for standard input. The default is "mog4". With Table or Source it is only a label.
	Data string `json:"data"`
	// Columns chooses among a file's columns, as in data.ReadTable. With Source it names them.
	Columns []string `json:"columns,omitempty"`
	// Sheet chooses among a workbook's sheets, by name or by number from 1.
	Sheet string `json:"sheet,omitempty"`
	// NumbersOnly leaves out a table's text and dates. That is the default only where the nets take scaled numbers:
	// with a Source, nets of your own or the paper's preset. AllColumns gives the last two the whole table, by its ranks.
	NumbersOnly bool `json:"numbers_only,omitempty"`
	AllColumns  bool `json:"all_columns,omitempty"`
	// Kinds says how to read some of a table's columns. Each is NAME=KIND, as for gantrain's -kind.
	Kinds []string `json:"kind,omitempty"`
	// Labels is a file with the class of each image. By default subfolders give the classes, and "none" leaves them out.
	Labels string `json:"labels,omitempty"`
	// Size is the side that images are cut and resized to. By default they keep their commonest size, if that is at most 128.
	Size int `json:"size,omitempty"`
	// Table is data in memory, with NaN for a blank. Train doesn't change it.
	Table *data.Table `json:"-"`
	// Source supplies batches of any size. Its first rows in slot 1000, which no step
	// uses, stand in for a table: they give the scaling, the scores and the plots.
	Source gan.Source `json:"-"`
	// Unconstrained lets samples break the rules that hold in a table's rows.
	Unconstrained bool `json:"unconstrained,omitempty"`
	// KeepRealValues is for public data. It turns off the protection of the people in a table, which docs/privacy.md describes.
	KeepRealValues bool `json:"keep_real_values,omitempty"`

	// Steps is the number of minibatch steps (12,000, and fewer for a table). Epochs gives it in passes over the data instead.
	Steps  int `json:"steps"`
	Epochs int `json:"-"`
	// Seed fixes every random draw: the training points, the first weights, the batches and the samples.
	Seed uint64 `json:"seed"`

	// LR is the generator's peak rate, and LRRatio the discriminator's over that.
	// If neither is given, "second" sets its own rates for any data but a table learned by its ranks. They then stay 0 in the run's Config.
	LR      float64 `json:"lr,omitempty"`
	LRRatio float64 `json:"lr_ratio,omitempty"`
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
	// with AllColumns or Kinds, on the normal scores that docs/rules.md describes.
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

	// Out is the folder for the run's files. One that holds a run is refused, unless Overwrite is set:
	// that run then stays until this one has finished.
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

// NoLabels is the value of Labels that leaves out the classes of images.
const NoLabels = "none"

// Progress says how far a run has come.
type Progress struct {
	Step, Steps int
	// Latest is the last evaluation, which may be of an earlier step, and Status is a few words on it.
	Latest metrics.Evaluation
	Status string
}

// table gives each field of c its flag, its help and its check.
func (c *Config) table() []section {
	return []section{{"Data", []Row{
		{Key: "data", Value: Word(&c.Data), Arg: "NAME",
			Help: "mog4 (default), ring8 or grid25; a table (text, .xlsx, Parquet,\nJSON records or .npy); images (a folder, IDX or .npy); a mixture\nin JSON; or - for standard input. A file may be gzipped"},
		{Key: "labels", Value: Word(&c.Labels), Shared: true, Arg: "FILE", Help: "the images' classes (default: their subfolders), or none"},
		{Key: "size", Value: Count(&c.Size), Fixed: true, Shared: true, Arg: "N", Help: "cut and resize images to N×N, from 8 to 128"},
		{Key: "columns", Value: names(&c.Columns), Arg: "LIST", Help: "a table's columns, by name or number (default: all)"},
		{Key: "sheet", Value: Word(&c.Sheet), Arg: "NAME", Help: "a workbook's sheet, by name or number"},
		{Key: "all_columns", Value: either(&c.AllColumns, &c.NumbersOnly), Fixed: true, Shared: true, Follows: "numbers_only",
			Help: "learn a table's text and dates too (the default);\n-all-columns=false keeps to its numbers"},
		{Key: "numbers_only", Shared: true},
		{Key: "kind", Value: kinds(&c.Kinds), Fixed: true, Shared: true, Arg: "NAME=KIND",
			Help: "read a column as number, category, date, day-first, month-first,\nyear-first or id, or skip it; the flag may repeat. To name a category\nsays that the column is public"},
		{Key: "unconstrained", Value: onOff(&c.Unconstrained), Fixed: true, Shared: true,
			Help: "let samples break the rules that a table's rows keep"},
		{Key: "keep_real_values", Value: onOff(&c.KeepRealValues), Shared: true,
			Help: "for public data: don't protect the people in a table, and show\neach sample's nearest real image"},
	}}, {"What to train", []Row{
		{Key: "algo", Value: Word(&c.Algo, optim.Rules()...), Fixed: true, OneRun: true, Arg: "NAME", Help: algoHelp},
		{Key: "steps", Value: Count(&c.Steps), Arg: "N", Help: "minibatch steps (default 12000, and fewer for a table); the rate\nfalls over them"},
		{Key: "epochs", Value: Count(&c.Epochs), Arg: "N", Help: "the length in passes over the data, in the place of -steps"},
		{Key: "seed", Value: Seed(&c.Seed), Fixed: true, OneRun: true, Arg: "N", Help: "fixes every draw: one seed, one result (default 0)"},
		{Key: "preset", Value: Word(&c.Preset, PaperPreset), Fixed: true, Arg: PaperPreset,
			Help: "the settings of Gupta et al., who ran -epochs 12000. With it,\n-algo second is their SecOND inside RMSProp, -algo gda their\n" +
				"Adam-GDA, and -algo lss their two-timescale LSS"},
	}}, {"How (the defaults depend on the above, and summary.json records them)", []Row{
		{Key: "lr", Value: Positive(&c.LR), Fixed: true, Arg: "X", Help: "the generator's peak rate; lower it if training diverges. Given\nneither it nor -lr-ratio, second sets its own on a mixture"},
		{Key: "lr_ratio", Value: Positive(&c.LRRatio), Fixed: true, Arg: "X", Help: "the discriminator's rate over the generator's"},
		{Key: "scaler", Value: Word(&c.Scaler, optim.Scalers()...), Fixed: true, Shared: true, Arg: "NAME",
			Help: "the preconditioner: soap (default), adam, rmsprop or constant;\nthe default rates are tuned for soap"},
		{Key: "batch", Value: countUpTo(&c.Batch, maxBatch), Fixed: true, Shared: true, Arg: "N", Help: "rows in a minibatch"},
		{Key: "hidden", Value: layers(&c.Hidden), Fixed: true, Shared: true, Arg: "LIST", Help: "the hidden layers of both nets, such as 64,64,64"},
		{Key: "discriminator_hidden", Value: layers(&c.DiscriminatorHidden), Fixed: true, Shared: true, Follows: "hidden", Arg: "LIST",
			Help: "other layers for the discriminator"},
		{Key: "latent", Value: countUpTo(&c.Latent, MaxWidth), Fixed: true, Shared: true, Arg: "N", Help: "the dimension of the generator's noise"},
		{Key: "init_gain", Value: Positive(&c.InitGain), Fixed: true, Shared: true, Arg: "X", Help: "multiplies the first weights"},
		{Key: "loss", Value: Word(&c.Loss, gan.Losses()...), Fixed: true, Shared: true, Arg: "NAME",
			Help: "bounded (default), minimax, nonsaturating, wgan-gp, or r1 and\nrelativistic (the defaults for many images and for few)"},
		{Key: "penalty", Value: Positive(&c.Penalty).unless(c.Penalty <= math.MaxFloat32, "%v is out of range; try a weight near 1", c.Penalty),
			Fixed: true, Shared: true, Follows: "loss", Arg: "X", Help: "the weight of the penalty of a loss that has one"},
		{Key: "threads", Value: Count(&c.Threads), OneRun: true, Arg: "N", Help: "the most CPU threads to use; it never changes a result"},
	}}, {"Stopping and going on (Ctrl-C scores and saves the steps so far)", []Row{
		{Key: "resume", Value: Word(&c.Resume), OneRun: true, Arg: "DIR",
			Help: "go on with the run in DIR, on its own settings and data. More\n-steps extend it, at its final rate"},
		{Key: "init", Value: Word(&c.Init), Fixed: true, Shared: true, OneRun: true, Arg: "DIR",
			Help: "start a new run, with a new schedule, from the weights in DIR,\nand on its data unless -data names other data"},
		{Key: "checkpoint_every", Value: duration(&c.CheckpointEvery), OneRun: true, Arg: "TIME",
			Help: "such as 30s or 5m (default 2s, or longer for large nets)"},
	}}, {"Output", []Row{
		{Key: "out", Value: Word(&c.Out), OneRun: true, Arg: "DIR",
			Help: "the run's folder (default: a fresh one under runs/). It gets\ndensity.png, progress.png, samples.csv, metrics.csv,\n" +
				"summary.json and the checkpoint, model.safetensors"},
		{Key: "overwrite", Value: onOff(&c.Overwrite), OneRun: true, Help: "replace the run that DIR holds, once the new one has finished"},
	}}}
}
