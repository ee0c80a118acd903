package settings

import (
	"cmp"
	"slices"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/optim"
)

// Resolve fills in the defaults of checked settings. parent has those of the run that Init names, or is nil.
func (s Settings) Resolve(data Outline, parent *Settings) (Settings, error) {
	d := s.defaults(data)
	if parent != nil {
		d.inherit(parent)
	}
	usual := d.Choices
	s.Batch, s.Latent, s.Loss, s.Scaler = cmp.Or(s.Batch, d.Batch), cmp.Or(s.Latent, d.Latent), cmp.Or(s.Loss, d.Loss), cmp.Or(s.Scaler, d.Scaler)
	s.Hidden, s.DiscriminatorHidden, s.Columns = slices.Clone(s.Hidden), slices.Clone(s.DiscriminatorHidden), slices.Clone(s.Columns)
	if len(s.Hidden) == 0 {
		s.Hidden = d.Hidden
		if len(s.DiscriminatorHidden) == 0 {
			s.DiscriminatorHidden = d.DiscriminatorHidden
		}
	}
	steps, err := s.length(s.Batch, data.Rows)
	if err != nil {
		return s, err
	}
	s.Steps, s.Epochs = cmp.Or(steps, d.Steps, UsualSteps), 0
	if s.Preset != PaperPreset {
		d.fitToRun(s.Steps, s.Hidden)
	}
	// A table's normal scores need little training, and at the self-tuning rates its rows are a little easier to detect.
	if s.leavesTheRatesToUs() && !data.Ranks {
		d.makeAdaptive()
	}
	s.LR, s.LRRatio, s.Penalty = cmp.Or(s.LR, d.LR), cmp.Or(s.LRRatio, d.LRRatio), cmp.Or(s.Penalty, s.Loss.DefaultPenalty())
	s.Hyperparameters = d.Hyperparameters
	s.Ranks, s.Kinds = data.Ranks, slices.Clone(s.Kinds)
	s.CurvatureBatch, s.ScheduleSteps = min(s.CurvatureBatch, s.Batch), s.Steps
	if s.BuildGenerator != nil {
		s.OwnGenerator, s.Haze, s.Reweighting = true, 0, false
	}
	if s.BuildDiscriminator != nil {
		s.OwnDiscriminator, s.Softening = true, 0
	}
	return s, s.checkTogether(data.Dim, usual)
}

// inherit takes every setting that decides what a parent's weights mean.
func (s *Settings) inherit(parent *Settings) {
	s.Hidden, s.DiscriminatorHidden, s.Latent = parent.Hidden, parent.DiscriminatorHidden, parent.Latent
	s.Residual = parent.Residual
	s.DataScale, s.Haze = parent.DataScale, parent.Haze
	// The parent's samples were reweighted, so the new run's are from its first step.
	s.Reweighting, s.ReweightingFrom = parent.Reweighting, 0
	// The parent has found the modes, and annealing the instance noise again would only undo their shapes.
	s.Blur = 0
	if s.DataScale == 0 {
		// This noise is sized for scaled data, and nets from a run of the paper's preset take it raw.
		s.BlurFloor, s.RoundingBlur, s.Smoothing = 0, 0, 0
	}
}

// TakeReading makes c read data as another run did, where c doesn't say otherwise.
func (c *Choices) TakeReading(from Choices) {
	if len(c.Columns) == 0 {
		c.Columns = from.Columns
	}
	if len(c.Kinds) == 0 {
		c.Kinds = from.Kinds
	}
	c.AllColumns, c.Unconstrained = c.AllColumns || from.AllColumns, c.Unconstrained || from.Unconstrained
}

// Continue returns the settings of a saved run on so many training rows, with those of this call.
// It refuses a choice that contradicts the run. The data is left for its fingerprint to judge.
func (s Settings) Continue(saved Settings, rows int) (Settings, error) {
	// A default may be spelled out.
	spelled := saved
	spelled.InitGain, spelled.DiscriminatorHidden = cmp.Or(saved.InitGain, 1), saved.discriminatorHidden()
	stored := spelled.rows()
	for i, r := range s.rows() {
		if r.Fixed && r.shown != "" && r.shown != stored[i].shown {
			return s, Errorf(r.Flag(), "%s contradicts the run, which has %s; leave it out, or start a new run from its weights with -init",
				r.shown, cmp.Or(stored[i].shown, "none"))
		}
	}
	steps, err := s.length(saved.Batch, rows)
	if err != nil {
		return s, err
	} else if steps > 0 && steps < saved.Steps {
		flag := "steps"
		if s.Epochs > 0 {
			flag = "epochs"
		}
		return s, Errorf(flag, "the run is set to take %d steps, and can't be cut to %d; leave it out, or give more", saved.Steps, steps)
	}
	saved.Call = s.Call
	saved.Steps, saved.Epochs, saved.Data = max(steps, saved.Steps), 0, cmp.Or(s.Data, saved.Data)
	if len(s.Columns) > 0 || s.Table != nil {
		saved.Columns = slices.Clone(s.Columns)
	}
	return saved, nil
}

// length returns the steps that s asks for, or 0 if it doesn't say.
func (s Settings) length(batch, rows int) (int, error) {
	perEpoch := (rows + batch - 1) / batch
	switch {
	case s.Epochs == 0:
		return s.Steps, nil
	case s.Source != nil:
		return 0, Errorf("epochs", "a Source has no end to count passes by; give Steps")
	case s.Epochs > maxSteps/perEpoch:
		return 0, Errorf("epochs", "%d is too many; use at most %d", s.Epochs, maxSteps/perEpoch)
	}
	return s.Epochs * perEpoch, nil
}

// Model returns the nets and the loss of resolved settings, on the given columns.
func (s Settings) Model(columns []gan.Column) gan.Model {
	return gan.Model{
		Dim: len(columns), Latent: s.Latent, Hidden: s.Hidden, DiscriminatorHidden: s.DiscriminatorHidden, Loss: s.Loss, Penalty: s.Penalty, Seed: s.Seed,
		BuildGenerator: s.BuildGenerator, BuildDiscriminator: s.BuildDiscriminator, Threads: s.Threads, Options: s.Compile,
		Generator: s.gained(s.Generator), Discriminator: s.gained(s.Discriminator), EvenNoise: s.Stratified, Residual: s.Residual, Haze: s.Haze,
		Reweighting: s.Reweighting, ReweightingFrom: int(s.ReweightingFrom * float64(s.ScheduleSteps)),
		Blur: gan.Blur{
			Deviation: s.Blur, Steps: int(s.BlurShare * float64(s.ScheduleSteps)), Longest: int(s.LongestBlurShare * float64(s.ScheduleSteps)),
			Floor: s.BlurFloor, Rounding: s.RoundingBlur, Smoothing: s.Smoothing, Softening: s.Softening, Columns: columns,
		},
	}
}

// gained applies InitGain. A gain of zero follows Gain.
func (s Settings) gained(init gan.Init) gan.Init {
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
	if s.Adaptive {
		return &optim.Settings{Rule: s.Algo, Seed: s.Seed, Adaptive: true, LeadY: s.LeadY, CurvatureX: s.CurvatureX, Schedule: optim.Schedule{Steps: s.ScheduleSteps}}
	}
	o := &optim.Settings{
		Rule: s.Algo, Seed: s.Seed, Rate: s.LR, RateY: s.LR * s.LRRatio, RateV: s.LR * s.AuxiliaryRatio,
		Schedule: optim.Schedule{Steps: s.ScheduleSteps, Hold: s.Hold, Final: s.Final, FinalY: s.FinalY, Power: s.Power},
		Scaler:   s.Scaler, Decay: s.Decay, Momentum: s.Momentum,
		Implicit: s.Implicit, CurvatureX: s.CurvatureX, LanczosEvery: s.LanczosEvery,
		Mu: s.Mu, Kappa: s.Kappa, Rounds: s.Rounds, StepsY: s.DiscriminatorSteps,
		RidgeDamping: s.RidgeDamping,
	}
	if s.Algo == "second" && !s.Implicit {
		o.Rule = "second-paper"
	}
	if s.Algo == "sga" {
		o.SGAWeight = s.CorrectionWeight
	} else {
		o.ConsensusWeight = s.CorrectionWeight
	}
	return o
}
