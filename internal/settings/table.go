// Package settings says what a run can be told, checks it, and fills in the defaults.
package settings

import (
	"math"
	"time"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/optim"
)

// Settings describe a run. As JSON they are the "config" of its summary and its checkpoint,
// so the zero of a new field must mean what runs did before it was added.
type Settings struct {
	Choices
	Hyperparameters
	Call `json:"-"`
}

// Choices are the settings that a user may give and a run keeps. nashgan.Config documents them.
type Choices struct {
	Algo                string   `json:"algo"`
	Preset              string   `json:"preset"`
	Data                string   `json:"data"`
	Columns             []string `json:"columns,omitempty"`
	AllColumns          bool     `json:"all_columns,omitempty"`
	Kinds               []string `json:"kind,omitempty"`
	Unconstrained       bool     `json:"unconstrained,omitempty"`
	Steps               int      `json:"steps"`
	Seed                uint64   `json:"seed"`
	LR                  float64  `json:"lr"`
	LRRatio             float64  `json:"lr_ratio"`
	Scaler              string   `json:"scaler,omitempty"`
	Batch               int      `json:"batch"`
	Hidden              []int    `json:"hidden"`
	DiscriminatorHidden []int    `json:"discriminator_hidden,omitempty"`
	Latent              int      `json:"latent"`
	Loss                gan.Loss `json:"loss"`
	Penalty             float64  `json:"penalty,omitempty"`
	InitGain            float64  `json:"init_gain,omitempty"`
	Init                string   `json:"init,omitempty"`
}

// Call has the settings that hold for one call of nashgan.Train, and are not kept.
type Call struct {
	Table                              *data.Table
	Source                             gan.Source
	BuildGenerator, BuildDiscriminator gan.Builder
	Compile                            []hvp.Option
	Epochs, Threads                    int
	Resume, Out, RunsDir               string
	Overwrite, SkipCertificate         bool
	CheckpointEvery                    time.Duration
	Notice                             func(line string)
}

// Notify shows a line to the user, unless it is empty.
func (c Call) Notify(line string) {
	if c.Notice != nil && line != "" {
		c.Notice(line)
	}
}

// Hyperparameters are the settings that only the defaults give.
type Hyperparameters struct {
	// Ranks says that the nets see a table through package ranks, and Residual is that of gan.Model.
	Ranks    bool `json:"ranks,omitempty"`
	Residual bool `json:"residual,omitempty"`
	// DataScale is the standard deviation that the centred data is scaled to. Zero leaves it raw.
	DataScale     float64  `json:"data_scale"`
	Generator     gan.Init `json:"generator_init"`
	Discriminator gan.Init `json:"discriminator_init"`

	// These make the instance noise, a gan.Blur. Its deviation Blur is annealed over BlurShare of the schedule, or up to
	// LongestBlurShare if clusters lie far apart. BlurFloor stays on every column, and up to RoundingBlur on a rounded one.
	Blur             float64 `json:"blur,omitempty"`
	BlurShare        float64 `json:"blur_share,omitempty"`
	LongestBlurShare float64 `json:"longest_blur_share,omitempty"`
	RoundingBlur     float64 `json:"rounding_blur,omitempty"`
	Softening        float64 `json:"softening,omitempty"`
	BlurFloor        float64 `json:"blur_floor,omitempty"`
	Smoothing        float64 `json:"smoothing,omitempty"`
	// Haze weighs the entropy bonus of the generator's learned output noise.
	Haze float64 `json:"haze,omitempty"`
	// Reweighting has the generator learn a weight for each draw, once ReweightingFrom of the schedule is over.
	Reweighting     bool    `json:"reweighting,omitempty"`
	ReweightingFrom float64 `json:"reweighting_from,omitempty"`
	// Stratified spreads each batch evenly over the data and over the latent noise.
	Stratified bool `json:"stratified"`

	// These make the optim.Schedule of the rates.
	Hold   float64 `json:"hold"`
	Final  float64 `json:"final"`
	FinalY float64 `json:"final_y,omitempty"`
	Power  float64 `json:"power,omitempty"`
	// Average is the decay of the moving average of the generator's weights, which samples come from.
	Average float64 `json:"average"`
	Decay   float64 `json:"decay"`
	// ScheduleSteps is the length that the run began with. Steps beyond it keep the final rates.
	ScheduleSteps int `json:"schedule_steps"`

	// OwnGenerator and OwnDiscriminator say that the net came from a builder.
	OwnGenerator     bool `json:"own_generator,omitempty"`
	OwnDiscriminator bool `json:"own_discriminator,omitempty"`

	// The rest are those of optim.Settings, and apply to some algorithms only.
	// An Adaptive run has no LR or LRRatio, and of the optimizer's settings it reads only LeadY, CurvatureX and ScheduleSteps.
	Adaptive           bool    `json:"adaptive,omitempty"`
	LeadY              float64 `json:"lead_y,omitempty"`
	Implicit           bool    `json:"implicit,omitempty"`
	CurvatureX         float64 `json:"curvature_x,omitempty"`
	LanczosEvery       int     `json:"lanczos_every,omitempty"`
	Mu                 float64 `json:"mu,omitempty"`
	Kappa              float64 `json:"kappa,omitempty"`
	Rounds             int     `json:"rounds,omitempty"`
	CurvatureBatch     int     `json:"curvature_batch,omitempty"`
	Momentum           float64 `json:"momentum,omitempty"`
	DiscriminatorSteps int     `json:"discriminator_steps,omitempty"`
	AuxiliaryRatio     float64 `json:"auxiliary_ratio,omitempty"`
	// CorrectionWeight is consensus's γ, or the size of sga's λ.
	CorrectionWeight float64 `json:"correction_weight,omitempty"`
	RidgeDamping     float64 `json:"ridge_damping,omitempty"`
}

// These limits lie far above real use. They turn a typo into an error, where it would exhaust memory.
const (
	maxSteps  = math.MaxInt32
	maxBatch  = 1 << 20
	maxWidth  = 4096
	maxDepth  = 64
	maxMemory = 4 << 30
)

// Row describes one setting, for its check, its flag, the help, resuming and compare's labels.
type Row struct {
	// Key is its name in JSON. Its flag has dashes for the underscores.
	Key string
	Value
	// Arg names the flag's argument. A setting without Help has no flag.
	Arg, Help string
	// OneRun says that compare has no such flag, or one of its own.
	OneRun bool
	// Fixed says that a resumed run refuses another value.
	Fixed bool
	// Shared says that all algorithms have the same default, so that compare names it also where the algorithms differ.
	Shared bool
	// Follows is the key of a setting that decides this one's default. Where that one differs, compare names only that one.
	Follows string
}

// section is a part of the table, under its heading in the help.
type section struct {
	heading string
	rows    []Row
}

// table describes the fields of s. A hyperparameter needs a row only for a check or a label.
func (s *Settings) table() []section {
	return []section{{"Data", []Row{
		{Key: "data", Value: Word(&s.Data), Arg: "NAME",
			Help: "mog4 (default), ring8 or grid25; a table (CSV, TSV, text or\n.npy); a mixture in JSON; or - for standard input"},
		{Key: "columns", Value: names(&s.Columns), Arg: "LIST", Help: "a table's columns, by name or number (default: all numeric ones)"},
		{Key: "all_columns", Value: onOff(&s.AllColumns), Fixed: true, Shared: true, Help: "learn a table's text, dates and blanks too"},
		{Key: "kind", Value: kinds(&s.Kinds), Fixed: true, Shared: true, Arg: "NAME=KIND",
			Help: "read a column as number, category, date, day-first, month-first\nor id, or skip it; the flag may repeat"},
		{Key: "unconstrained", Value: onOff(&s.Unconstrained), Fixed: true, Shared: true,
			Help: "let samples break the rules that a table's rows keep; without\n-all-columns, its columns' ranges and precision too"},
	}}, {"What to train", []Row{
		{Key: "algo", Value: Word(&s.Algo, optim.Rules()...), Fixed: true, OneRun: true, Arg: "NAME", Help: algoHelp()},
		{Key: "steps", Value: Count(&s.Steps), Arg: "N", Help: "minibatch steps (default 12000, and fewer for a table); the rate\nfalls over them"},
		{Key: "epochs", Value: Count(&s.Epochs), Arg: "N", Help: "the length in passes over the data, in the place of -steps"},
		{Key: "seed", Value: Seed(&s.Seed), Fixed: true, OneRun: true, Arg: "N", Help: "fixes every draw: one seed, one result (default 0)"},
		{Key: "preset", Value: Word(&s.Preset, PaperPreset), Fixed: true, Arg: PaperPreset,
			Help: "the settings of Gupta et al., who ran -epochs 12000. With it,\n-algo second is their SecOND inside RMSProp, -algo gda their\n" +
				"Adam-GDA, and -algo lss their two-timescale LSS"},
	}}, {"How (the defaults depend on the above, and summary.json records them)", []Row{
		{Key: "lr", Value: Positive(&s.LR), Fixed: true, Arg: "X", Help: "the generator's peak rate; lower it if training diverges. Given\nneither it nor -lr-ratio, second sets its own on a mixture"},
		{Key: "lr_ratio", Value: Positive(&s.LRRatio), Fixed: true, Arg: "X", Help: "the discriminator's rate over the generator's"},
		{Key: "scaler", Value: Word(&s.Scaler, optim.Scalers()...), Fixed: true, Shared: true, Arg: "NAME",
			Help: "the preconditioner: soap (default), adam, rmsprop or constant;\nthe default rates are tuned for soap"},
		{Key: "batch", Value: countUpTo(&s.Batch, maxBatch), Fixed: true, Shared: true, Arg: "N", Help: "rows in a minibatch"},
		{Key: "hidden", Value: layers(&s.Hidden), Fixed: true, Shared: true, Arg: "LIST", Help: "the hidden layers of both nets, such as 64,64,64"},
		{Key: "discriminator_hidden", Value: layers(&s.DiscriminatorHidden), Fixed: true, Shared: true, Follows: "hidden", Arg: "LIST",
			Help: "other layers for the discriminator"},
		{Key: "latent", Value: countUpTo(&s.Latent, maxWidth), Fixed: true, Shared: true, Arg: "N", Help: "the dimension of the generator's noise"},
		{Key: "init_gain", Value: Positive(&s.InitGain), Fixed: true, Shared: true, Arg: "X", Help: "multiplies the first weights"},
		{Key: "loss", Value: Word(&s.Loss, gan.Losses()...), Fixed: true, Shared: true, Arg: "NAME",
			Help: "bounded (default), minimax, nonsaturating, wgan-gp or r1"},
		{Key: "penalty", Value: Positive(&s.Penalty).unless(s.Penalty <= math.MaxFloat32, "%v is out of range; try a weight near 1", s.Penalty),
			Fixed: true, Shared: true, Follows: "loss", Arg: "X", Help: "the weight of the penalty of bounded, wgan-gp and r1"},
		{Key: "threads", Value: Count(&s.Threads), OneRun: true, Arg: "N", Help: "the most CPU threads to use; it never changes a result"},

		{Key: "data_scale", Value: Positive(&s.DataScale)},
		{Key: "blur", Follows: "init"},
		{Key: "blur_share", Value: share(&s.BlurShare), Follows: "steps"},
		{Key: "longest_blur_share", Value: share(&s.LongestBlurShare)},
		{Key: "rounding_blur", Value: Positive(&s.RoundingBlur)},
		{Key: "smoothing", Value: Positive(&s.Smoothing)},
		{Key: "softening", Follows: "own_discriminator"},
		{Key: "haze", Follows: "own_generator"},
		{Key: "reweighting", Follows: "own_generator"},
		{Key: "reweighting_from", Value: share(&s.ReweightingFrom), Follows: "init"},
		{Key: "average", Value: share(&s.Average), Follows: "steps"},
		{Key: "own_generator", Shared: true},
		{Key: "own_discriminator", Shared: true},
		{Key: "curvature_batch", Value: countUpTo(&s.CurvatureBatch, s.Batch), Follows: "batch"},
		{Key: "momentum", Follows: "scaler"},
		{Key: "lead_y", Follows: "adaptive"},
		{Key: "hold", Follows: "adaptive"},
		{Key: "final_y", Follows: "adaptive"},
		{Key: "decay", Follows: "adaptive"},
		{Key: "kappa", Follows: "adaptive"},
		{Key: "rounds", Follows: "adaptive"},
		{Key: "lanczos_every", Follows: "adaptive"},
	}}, {"Stopping and going on (Ctrl-C scores and saves the steps so far)", []Row{
		{Key: "resume", Value: Word(&s.Resume), OneRun: true, Arg: "DIR",
			Help: "go on with the run in DIR, on its own settings and data. More\n-steps extend it, at its final rate"},
		{Key: "init", Value: Word(&s.Init), Fixed: true, Shared: true, OneRun: true, Arg: "DIR",
			Help: "start a new run, with a new schedule, from the weights in DIR,\nand on its data unless -data names other data"},
		{Key: "checkpoint_every", Value: duration(&s.CheckpointEvery), OneRun: true, Arg: "TIME",
			Help: "such as 30s or 5m (default 2s, or longer for large nets)"},
	}}, {"Output", []Row{
		{Key: "out", Value: Word(&s.Out), OneRun: true, Arg: "DIR",
			Help: "the run's folder (default: a fresh one under runs/). It gets\ndensity.png, progress.png, samples.csv, metrics.csv,\n" +
				"summary.json and the checkpoint, model.safetensors"},
		{Key: "overwrite", Value: onOff(&s.Overwrite), OneRun: true, Help: "replace the run that DIR holds"},
	}}}
}
