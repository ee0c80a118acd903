package nashgan

import (
	"cmp"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/optim"
)

const (
	paperPreset = "paper"
	// trainingPoints is how much of a mixture the trainer sees.
	trainingPoints = 10000
)

// recipe holds the settings of a run that Config doesn't offer. summary.json and the
// checkpoint record them. A new field's zero must mean what runs did before it was added.
type recipe struct {
	// DataScale is the standard deviation that the centred data is scaled to. Zero leaves it raw.
	DataScale     float64  `json:"data_scale"`
	Generator     gan.Init `json:"generator_init"`
	Discriminator gan.Init `json:"discriminator_init"`
	// Blur is the deviation of noise on real and generated rows, which fades over BlurShare of the schedule.
	Blur      float64 `json:"blur,omitempty"`
	BlurShare float64 `json:"blur_share,omitempty"`
	// LongestBlurShare and Softening give those of gan.Blur, and RoundingBlur is the most that stays on a rounded column.
	LongestBlurShare float64 `json:"longest_blur_share,omitempty"`
	RoundingBlur     float64 `json:"rounding_blur,omitempty"`
	Softening        float64 `json:"softening,omitempty"`
	// BlurFloor is what stays of that noise, and Smoothing is noise on the real rows alone. Both are for small tables.
	BlurFloor float64 `json:"blur_floor,omitempty"`
	Smoothing float64 `json:"smoothing,omitempty"`
	// Haze is that of gan.Model.
	Haze float64 `json:"haze,omitempty"`
	// Stratified spreads each batch evenly over the data and over the noise.
	Stratified bool `json:"stratified"`
	// Hold is the share of the run at the peak rates, and Final the share of the rates left at its end.
	Hold  float64 `json:"hold"`
	Final float64 `json:"final"`
	// FinalY and Power are those of optim.Schedule.
	FinalY float64 `json:"final_y,omitempty"`
	Power  float64 `json:"power,omitempty"`
	// Average is the memory of the running mean of the generator's weights, which samples come from.
	Average float64 `json:"average"`
	Decay   float64 `json:"decay"`

	// ScheduleSteps is the length that the run began with. Steps beyond it keep the final rates.
	ScheduleSteps int `json:"schedule_steps"`
	// OwnGenerator and OwnDiscriminator say that the net came from a builder.
	OwnGenerator     bool `json:"own_generator,omitempty"`
	OwnDiscriminator bool `json:"own_discriminator,omitempty"`

	// The rest apply to one algorithm each.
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

func (p plan) model(dim int) gan.Model {
	return gan.Model{
		Dim: dim, Latent: p.Latent, Hidden: p.Hidden, Loss: p.Loss, Penalty: p.Penalty, Seed: p.Seed,
		BuildGenerator: p.BuildGenerator, BuildDiscriminator: p.BuildDiscriminator, Threads: p.Threads, Options: p.Compile,
		Generator: p.gained(p.Generator), Discriminator: p.gained(p.Discriminator), EvenNoise: p.Stratified, Haze: p.Haze,
		DiscriminatorHidden: p.DiscriminatorHidden,
		Blur: gan.Blur{
			Deviation: p.Blur, Steps: int(p.BlurShare * float64(p.ScheduleSteps)), Longest: int(p.LongestBlurShare * float64(p.ScheduleSteps)),
			Floor: p.BlurFloor, Rounding: p.RoundingBlur, Smoothing: p.Smoothing, Softening: p.Softening,
		},
	}
}

// gained applies InitGain. A gain of zero follows Gain.
func (p plan) gained(init gan.Init) gan.Init {
	by := cmp.Or(p.InitGain, 1)
	init.Gain, init.InputGain, init.OutputGain, init.Focus = by*init.Gain, by*init.InputGain, by*init.OutputGain, by*init.Focus
	return init
}

// takeNets copies every setting that decides what a set of weights means.
func (p *plan) takeNets(from plan) {
	p.Hidden, p.DiscriminatorHidden, p.Latent = from.Hidden, from.DiscriminatorHidden, from.Latent
	p.DataScale, p.Haze = from.DataScale, from.Haze
}

// batchSizes returns the rows in each slot of a step.
func (p plan) batchSizes() []int {
	if p.CurvatureBatch > 0 {
		return []int{p.Batch, p.CurvatureBatch}
	}
	return []int{p.Batch}
}

func (p plan) settings() *optim.Settings {
	return &optim.Settings{
		Rule: p.Algo, Seed: p.Seed, Rate: p.LR, RateY: p.LR * p.LRRatio, RateV: p.LR * p.AuxiliaryRatio,
		Schedule: optim.Schedule{Steps: p.ScheduleSteps, Hold: p.Hold, Final: p.Final, FinalY: p.FinalY, Power: p.Power},
		Scaler:   p.Scaler, Decay: p.Decay, Momentum: p.Momentum,
		Implicit: p.Implicit, CurvatureX: p.CurvatureX, LanczosEvery: p.LanczosEvery,
		Mu: p.Mu, Kappa: p.Kappa, Rounds: p.Rounds, StepsY: p.DiscriminatorSteps,
		ConsensusWeight: p.CorrectionWeight, SGAWeight: p.CorrectionWeight, RidgeDamping: p.RidgeDamping,
	}
}
