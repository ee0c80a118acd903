package nashgan

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/optim"
)

// Config says what to train. A field left zero takes its default, which may
// depend on Algo, Preset and the data's dimension.
type Config struct {
	// Algo is one of optim.Rules. The default is "second".
	Algo string `json:"algo"`
	// Preset is "" for the tuned recipe, or "paper" for the settings of Gupta et al.
	Preset string `json:"preset"`
	// Data is one of data.Builtins. The default is "mog4".
	Data string `json:"data"`
	// Steps is the number of minibatch steps (12,000). Epochs gives it in passes over the data instead.
	Steps  int `json:"steps"`
	Epochs int `json:"-"`
	// Seed fixes every random draw: the training points, the first weights, the batches and the samples.
	Seed uint64 `json:"seed"`

	// LR is the generator's peak rate, and LRRatio the discriminator's over that.
	LR      float64 `json:"lr"`
	LRRatio float64 `json:"lr_ratio"`
	// Batch is the number of real rows, and of generated rows, in a minibatch.
	Batch int `json:"batch"`
	// Hidden lists the hidden layers of both nets.
	Hidden []int `json:"hidden"`
	// Latent is the dimension of the generator's noise.
	Latent int      `json:"latent"`
	Loss   gan.Loss `json:"loss"`

	// Out is the folder for the run's files. One that holds a run is refused, unless Overwrite is set.
	Out       string `json:"-"`
	Overwrite bool   `json:"-"`
	// RunsDir is where to make a fresh folder if Out is empty. If both are, nothing is written.
	RunsDir string `json:"-"`

	// Progress, if set, is called after every step.
	Progress func(Progress) `json:"-"`
}

// Progress says how far a run has come.
type Progress struct {
	Step, Steps int
	// Latest is the last evaluation, which may be of an earlier step.
	Latest Evaluation
}

// ConfigError reports a setting that can't be used. Train returns it before any training.
type ConfigError struct {
	// Setting is the name of gantrain's flag, without the dash.
	Setting string
	// Problem names the cause and the cure.
	Problem string
}

func (e *ConfigError) Error() string { return e.Setting + ": " + e.Problem }

func badSetting(setting, format string, args ...any) error {
	return &ConfigError{setting, fmt.Sprintf(format, args...)}
}

// These limits lie far above real use. They turn a typo into an error, where it would exhaust memory.
const (
	maxSteps  = math.MaxInt32
	maxBatch  = 1 << 20
	maxWidth  = 4096
	maxDepth  = 64
	maxMemory = 4 << 30
)

// plan is a Config with every default filled in, and the rest of its recipe.
type plan struct {
	Config
	recipe
}

// resolve checks c and fills in its defaults.
func (c Config) resolve() (plan, *data.Mixture, error) {
	c.Algo, c.Data = cmp.Or(c.Algo, "second"), cmp.Or(c.Data, "mog4")
	if err := c.check(); err != nil {
		return plan{}, nil, err
	}
	truth, err := data.Builtin(c.Data)
	if err != nil {
		return plan{}, nil, err
	}
	p := defaults(c.Algo, c.Preset, truth.Dim())
	c.LR, c.LRRatio, c.Loss = cmp.Or(c.LR, p.LR), cmp.Or(c.LRRatio, p.LRRatio), cmp.Or(c.Loss, p.Loss)
	c.Batch, c.Latent = cmp.Or(c.Batch, p.Batch), cmp.Or(c.Latent, p.Latent)
	if c.Hidden = slices.Clone(c.Hidden); len(c.Hidden) == 0 {
		c.Hidden = p.Hidden
	}
	if c.Epochs > 0 {
		perEpoch := (trainingPoints + c.Batch - 1) / c.Batch
		if c.Epochs > maxSteps/perEpoch {
			return plan{}, nil, badSetting("epochs", "%d is too many; use at most %d", c.Epochs, maxSteps/perEpoch)
		}
		c.Steps, c.Epochs = c.Epochs*perEpoch, 0
	}
	c.Steps = cmp.Or(c.Steps, 12000)
	if rate := c.LR * c.LRRatio; rate == 0 || math.IsInf(rate, 0) {
		return plan{}, nil, badSetting("lr", "%v times the ratio %v is out of range; try a rate near %v", c.LR, c.LRRatio, p.LR)
	}
	if need := c.memory(); need > maxMemory {
		culprit, usualBatch := "hidden", c
		if usualBatch.Batch = p.Batch; usualBatch.memory() <= maxMemory {
			culprit = "batch"
		}
		return plan{}, nil, badSetting(culprit, "layers %v and latent %d at batch %d need about %.0f GiB, and the limit is %d; make them smaller",
			c.Hidden, c.Latent, c.Batch, math.Ceil(need/(1<<30)), maxMemory>>30)
	}
	p.Config, p.CurvatureBatch = c, min(p.CurvatureBatch, c.Batch)
	return p, truth, nil
}

func (c Config) check() error {
	losses := []string{}
	for _, loss := range gan.Losses() {
		losses = append(losses, string(loss))
	}
	err := cmp.Or(
		checkChoice("algo", c.Algo, optim.Rules()), checkChoice("preset", c.Preset, []string{paperPreset}),
		checkChoice("data", c.Data, data.Builtins()), checkChoice("loss", string(c.Loss), losses),
		checkCount("steps", c.Steps, maxSteps), checkCount("epochs", c.Epochs, maxSteps),
		checkCount("batch", c.Batch, maxBatch), checkCount("latent", c.Latent, maxWidth),
		checkRate("lr", c.LR), checkRate("lr-ratio", c.LRRatio),
	)
	switch {
	case err != nil:
		return err
	case c.Steps > 0 && c.Epochs > 0:
		return badSetting("epochs", "steps and epochs both set the length of the run; give one of them")
	case len(c.Hidden) > maxDepth:
		return badSetting("hidden", "%d layers are too many; use at most %d", len(c.Hidden), maxDepth)
	}
	for _, width := range c.Hidden {
		if width < 1 || width > maxWidth {
			return badSetting("hidden", "a layer can't have %d units; use 1 to %d, as in 64,64,64", width, maxWidth)
		}
	}
	return nil
}

func checkChoice(setting, value string, choices []string) error {
	if value != "" && !slices.Contains(choices, value) {
		return badSetting(setting, "%q is unknown; the choices are %s", value, strings.Join(choices, ", "))
	}
	return nil
}

func checkCount(setting string, value, most int) error {
	if value < 0 || value > most {
		return badSetting(setting, "%d is out of range; use 1 to %d", value, most)
	}
	return nil
}

func checkRate(setting string, value float64) error {
	if !(value >= 0) || math.IsInf(value, 0) {
		return badSetting(setting, "%v can't be used; give a finite number above 0", value)
	}
	return nil
}

// memory estimates a run's bytes from above. A weight stands in some 80 float64
// vectors, of the solvers and the certificate. A unit has ten float32 arrays as
// long as the batch, in up to ten passes through a net.
func (c Config) memory() float64 {
	weights, in := 0.0, float64(c.Latent)
	for _, width := range c.Hidden {
		weights, in = weights+2*(in+1)*float64(width), float64(width)
	}
	return 80*8*weights + 100*4*float64(c.units())*float64(c.Batch)
}

// units counts the generator's inputs and hidden units.
func (c Config) units() int {
	units := c.Latent
	for _, width := range c.Hidden {
		units += width
	}
	return units
}
