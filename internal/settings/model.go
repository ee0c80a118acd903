package settings

import (
	"cmp"

	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/optim"
)

// Model returns the nets and the loss of resolved settings, on the given columns.
func (s Settings) Model(columns []nets.Column) nets.Model {
	return nets.Model{
		Shape: []int{len(columns)}, Latent: s.Latent, Hidden: s.Hidden, DiscriminatorHidden: s.DiscriminatorHidden, Loss: s.Loss, Penalty: s.Penalty, Seed: s.Seed,
		BuildGenerator: nets.Flat(s.BuildGenerator), BuildDiscriminator: nets.Flat(s.BuildDiscriminator), Threads: s.Threads, Options: s.Compile,
		Generator: s.gained(s.Generator), Discriminator: s.gained(s.Discriminator), EvenNoise: s.Stratified, Residual: s.Residual, EntropyBonus: s.EntropyBonus,
		Reweighting: s.Reweighting, ReweightingFrom: int(s.ReweightingFrom * float64(s.ScheduleSteps)),
		InstanceNoise: nets.InstanceNoise{
			Deviation: s.InstanceNoise, Steps: int(s.NoiseShare * float64(s.ScheduleSteps)), Longest: int(s.LongestNoiseShare * float64(s.ScheduleSteps)),
			Floor: s.NoiseFloor, Rounding: s.RoundingNoise, Smoothing: s.Smoothing, SlopeAnnealing: s.SlopeAnnealing, Columns: columns,
		},
	}
}

// gained applies InitGain. A gain of zero follows Gain.
func (s Settings) gained(init nets.Init) nets.Init {
	by := cmp.Or(s.InitGain, 1)
	init.Gain, init.InputGain, init.OutputGain, init.Focus = by*init.Gain, by*init.InputGain, by*init.OutputGain, by*init.Focus
	return init
}

// BatchSizes returns the rows in each slot of a step.
func (s Settings) BatchSizes() []int {
	if s.CurvatureBatch > 0 {
		return []int{s.Batch, s.CurvatureBatch}
	}
	return []int{s.Batch}
}

// Optimizer returns the optimizer's part of resolved settings.
func (s Settings) Optimizer() *optim.Settings {
	o := &optim.Settings{
		Rule: s.Algo, Seed: s.Seed, Rate: s.LR, RateY: s.LR * s.LRRatio, RateV: s.LR * s.AuxiliaryRatio,
		Schedule: optim.Schedule{Steps: s.ScheduleSteps, Hold: s.Hold, Final: s.Final, FinalY: s.FinalY, Power: s.Power},
		Scaler:   s.Scaler, Decay: s.Decay, Momentum: s.Momentum,
		LeadY: s.LeadY, Optimism: s.Optimism, PullY: s.PullY, CurvatureX: s.CurvatureX, LanczosEvery: s.LanczosEvery,
		Mu: s.Mu, Kappa: s.Kappa, Rounds: s.Rounds, StepsY: s.DiscriminatorSteps,
		RidgeDamping: s.RidgeDamping,
	}
	if s.Algo == "second" && s.Preset == PaperPreset {
		o.Rule = "second-paper"
	}
	if s.Algo == "sga" {
		o.SGAWeight = s.CorrectionWeight
	} else {
		o.ConsensusWeight = s.CorrectionWeight
	}
	return o
}
