package settings

import (
	"cmp"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/nashgan/nashgan/internal/nets"
)

// Resolve fills in the defaults of checked settings, for so many training rows. parent has those of the run that Init names, or is nil.
func (s Settings) Resolve(recipe Recipe, rows int, parent *Settings) (Settings, error) {
	given, d := s, s.defaults(recipe)
	if parent != nil {
		d.inherit(parent)
	}
	usual := d.Config
	s.Batch, s.Latent, s.Loss, s.Scaler = cmp.Or(s.Batch, d.Batch), cmp.Or(s.Latent, d.Latent), cmp.Or(s.Loss, d.Loss), cmp.Or(s.Scaler, d.Scaler)
	s.Hidden, s.DiscriminatorHidden, s.Columns = slices.Clone(s.Hidden), slices.Clone(s.DiscriminatorHidden), slices.Clone(s.Columns)
	steps, err := s.length(s.Batch, rows)
	if err != nil {
		return s, err
	}
	s.Steps, s.Epochs = cmp.Or(steps, d.Steps), 0
	if recipe.ShortHidden != nil && 2*s.Steps < recipe.TunedSteps && parent == nil && s.Preset != PaperPreset {
		d.Hidden = recipe.ShortHidden
	}
	if len(s.Hidden) == 0 {
		s.Hidden = d.Hidden
		if len(s.DiscriminatorHidden) == 0 {
			s.DiscriminatorHidden = d.DiscriminatorHidden
		}
	}
	if s.Preset != PaperPreset {
		d.fitToRun(s.Steps, recipe.TunedSteps, s.Hidden)
	}
	if s.leavesTheRatesToUs() && recipe.SelfTuning {
		d.makeAdaptive(s.Algo)
	}
	s.LR, s.LRRatio = cmp.Or(s.LR, d.LR), cmp.Or(s.LRRatio, d.LRRatio)
	if usualPenalty := nets.DefaultPenalty(s.Loss); usualPenalty > 0 {
		s.Penalty = cmp.Or(s.Penalty, d.Penalty, usualPenalty)
	}
	if s.Labels != "" && s.Labels != NoLabels {
		// A resumed run reads the file again, from wherever it is called.
		if s.Labels, err = filepath.Abs(s.Labels); err != nil {
			return s, err
		}
	}
	s.Hyperparameters = d.Hyperparameters
	s.AllColumns, s.NumbersOnly, s.Kinds = s.AllColumns || d.AllColumns, s.NumbersOnly || d.NumbersOnly, slices.Clone(s.Kinds)
	s.CurvatureBatch, s.ScheduleSteps = min(s.CurvatureBatch, s.Batch), s.Steps
	if s.BuildGenerator != nil {
		s.OwnGenerator, s.Generator, s.Residual, s.EntropyBonus, s.Reweighting = true, nets.Init{}, false, 0, false
	}
	if s.BuildDiscriminator != nil {
		s.OwnDiscriminator, s.Discriminator, s.SlopeAnnealing = true, nets.Init{}, 0
	}
	s.dropUnread(given)
	return s, s.checkTogether(recipe.Dim, usual)
}

// dropUnread clears the defaults that nothing would read, and names the given settings that nothing will.
func (s *Settings) dropUnread(given Settings) {
	if s.InstanceNoise == 0 {
		s.NoiseShare, s.LongestNoiseShare, s.SlopeAnnealing = 0, 0, 0
	}
	if !s.Reweighting {
		s.ReweightingFrom = 0
	}
	for _, name := range s.Optimizer().IgnoredByOptimizer() {
		if unread := map[string]*float64{"Decay": &s.Decay, "Momentum": &s.Momentum}[name]; unread != nil {
			*unread = 0
		}
	}
	if s.OwnGenerator && s.OwnDiscriminator {
		given.NotifyUnread("on nets of your own", "hidden", "init_gain")
	}
	if s.OwnDiscriminator {
		given.NotifyUnread("on a discriminator of your own", "discriminator_hidden")
	}
}

// inherit takes every setting that decides what a parent's weights mean.
func (s *Settings) inherit(parent *Settings) {
	s.Hidden, s.DiscriminatorHidden, s.Latent = parent.Hidden, parent.DiscriminatorHidden, parent.Latent
	s.Residual, s.Channels = parent.Residual, parent.Channels
	s.DataScale, s.EntropyBonus = parent.DataScale, parent.EntropyBonus
	// The parent's samples were reweighted, so the new run's are from its first step.
	s.Reweighting, s.ReweightingFrom = parent.Reweighting, 0
	// The parent has found the modes, and annealing the instance noise again would only undo their shapes.
	s.InstanceNoise = 0
	if s.DataScale == 0 {
		// This noise is sized for scaled data, and nets from a run of the paper's preset take it raw.
		s.NoiseFloor, s.RoundingNoise, s.Smoothing = 0, 0, 0
	}
}

// TakeReading makes s read data as another run did, where s doesn't say otherwise.
func (s *Settings) TakeReading(from Config) {
	s.Sheet = cmp.Or(s.Sheet, from.Sheet)
	if len(s.Columns) == 0 {
		s.Columns = from.Columns
	}
	if len(s.Kinds) == 0 {
		s.Kinds = from.Kinds
	}
	s.Labels, s.Size = cmp.Or(s.Labels, from.Labels), cmp.Or(s.Size, from.Size)
	s.Unconstrained, s.KeepRealValues = s.Unconstrained || from.Unconstrained, s.KeepRealValues || from.KeepRealValues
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
	// The fields that a run doesn't store belong to this call.
	for field, value := range reflect.ValueOf(&saved.Config).Elem().Fields() {
		if field.Tag.Get("json") == "-" {
			value.Set(reflect.ValueOf(s.Config).FieldByIndex(field.Index))
		}
	}
	saved.Steps, saved.Epochs, saved.Data = max(steps, saved.Steps), 0, cmp.Or(s.Data, saved.Data)
	saved.KeepRealValues, saved.Labels = saved.KeepRealValues || s.KeepRealValues, cmp.Or(s.Labels, saved.Labels)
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
