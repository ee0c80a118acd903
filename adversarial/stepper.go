// Package adversarial trains a Gorgonia graph that has a loss and two groups of
// weights, from the user's own loop and on the user's own data.
//
// A [Stepper] takes the place of gorgonia.Grad, the machine and the solvers. The
// weights stay in the graph's nodes, so code that reads, saves or loads them goes on working.
package adversarial

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/compiled"
	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim"
)

// Settings are plain values. A nil *Settings, or a field left zero, means the default.
type Settings struct {
	// Optimizer chooses the rule and its rates. The default needs only the run's length in Schedule.Steps, and is sound without it.
	// Its sets see a player's weights as one vector: the nodes in order, each row-major.
	Optimizer optim.Settings
	// XLoss is what x minimises, if that is not the loss: a GAN's non-saturating generator loss, say.
	XLoss *gorgonia.Node
	// Clip keeps each of y's weights between −Clip and Clip, as in a Wasserstein GAN.
	Clip float64
	// Compile is passed to hvp.Compile: hvp.Seed(n) seeds Dropout and random nodes, and hvp.Fallback() allows your own ops.
	Compile []hvp.Option
}

// Stepper takes training steps on a graph. It has state, and serves one goroutine.
type Stepper struct {
	game      compiled.Game
	optimizer *optim.Optimizer
	// played is the game on its batches.
	played     optim.Game
	settings   optim.Settings
	weights    []weight
	statistics *statistics
	// fileWarnings are those of the last Restore.
	graphWarnings, fileWarnings []string
	// shown is the vector that the nodes last held, but for rounding. After a step it is the optimizer's own point.
	shown []float64
	// average is the running mean of z, and showsAverage says that the nodes hold it.
	average      []float64
	showsAverage bool
	single       bool
	steps        int
	stepping     bool
	// travelling is that of the last step's report.
	travelling bool
}

// weight is a node, and its place in z.
type weight struct {
	node *gorgonia.Node
	// key names its tensor in a file.
	key      string
	from, to int
}

// New returns a Stepper for the scalar loss, which the weights x minimise and the weights y
// maximise. The weights must have values. With nil batches, every step uses the values
// that the inputs hold. New adds nothing to the graph.
func New(loss *gorgonia.Node, x, y gorgonia.Nodes, batches Batches, settings *Settings) (_ *Stepper, err error) {
	defer prefix(&err, "adversarial")
	settings = cmp.Or(settings, new(Settings))
	g, err := compiled.New(loss, settings.XLoss, x, y, settings.Compile...)
	if err != nil {
		return nil, err
	}
	s := &Stepper{game: g, graphWarnings: g.Warnings(), single: loss.Dtype() == gorgonia.Float32}
	s.add("x", x)
	s.add("y", y)
	start, err := s.read()
	if err != nil {
		return nil, err
	}
	_, ny := g.Dims()
	if s.settings, err = settings.withClip(ny); err != nil {
		return nil, err
	}
	s.played = g
	if batches != nil || g.IsRandom() {
		s.played = batchedGame{g, newFeeder(batches, loss.Graph(), slices.Concat(x, y))}
	}
	if s.optimizer, err = optim.NewOptimizer(s.played, start, &s.settings); err != nil {
		return nil, err
	}
	s.average, s.shown = slices.Clone(s.optimizer.Z()), start
	s.statistics = newStatistics(hvp.Statistics(loss, settings.XLoss))
	return s, nil
}

// add gives a player's nodes the next places in z.
func (s *Stepper) add(player string, nodes gorgonia.Nodes) {
	for i, n := range nodes {
		w := weight{node: n, key: fmt.Sprintf("%s/%d/%s", player, i, n.Name())}
		if len(s.weights) > 0 {
			w.from = s.weights[len(s.weights)-1].to
		}
		w.to = w.from + max(1, n.Shape().TotalSize())
		s.weights = append(s.weights, w)
	}
}

// withClip returns the optimizer's settings, with Clip as a box for y's ny weights.
func (s *Settings) withClip(ny int) (optim.Settings, error) {
	training := s.Optimizer
	switch {
	case s.Clip == 0:
	case !(s.Clip > 0):
		return training, fmt.Errorf("the setting Clip is %v; it must be positive, or 0 for no clipping", s.Clip)
	case training.SetY != nil || training.Set != nil:
		return training, errors.New("the settings have both Clip and a set for y; give one of them")
	default:
		training.SetY = optim.Box(slices.Repeat([]float64{-s.Clip}, ny), slices.Repeat([]float64{s.Clip}, ny))
	}
	return training, nil
}

// Steps returns the number of steps taken, those of a restored state included.
func (s *Stepper) Steps() int { return s.steps }

// Step takes one step from the weights that the nodes hold, and writes the new ones into
// the nodes' values. If it fails, the weights and the Stepper's state stay as they were.
// An error wraps that of the batch function, or optim.ErrNotFinite for a NaN or an infinity.
func (s *Stepper) Step() (report optim.Report, err error) {
	defer prefix(&err, "adversarial")
	if err := s.adopt(); err != nil {
		return report, err
	}
	if s.showsAverage {
		// The batch function may read the weights.
		if err := s.show(s.optimizer.Z()); err != nil {
			return report, err
		}
		s.statistics.show(s.statistics.trained)
	}
	s.stepping, s.showsAverage = true, false
	defer func() { s.stepping = false }()
	report, err = s.optimizer.Step()
	if errors.Is(err, optim.ErrNotFinite) {
		err = fmt.Errorf("%w; %s", err, cmp.Or(s.game.Diagnose(), "check the batch for NaNs, or lower the rate if you set one"))
	}
	if err == nil {
		err = s.show(s.optimizer.Z())
		s.updateAverage()
		s.steps, s.travelling = s.steps+1, report.Travelling
	}
	return report, err
}

// averageRecency sets the polynomial-decay averaging of Shamir and Zhang (2013): a step's weight grows as its number to about this power.
const averageRecency = 20

func (s *Stepper) updateAverage() {
	// On a large net a pass over the average costs a tenth of a step. A prime stride keeps out of step with the players' short cycles.
	stride := 1
	if len(s.average) >= 1<<16 && s.steps >= averageRecency {
		stride = 7
	}
	kept := float64(s.steps) / (averageRecency + float64(s.steps))
	s.statistics.update(kept)
	if s.steps%stride == 0 {
		kept = math.Pow(kept, float64(stride))
		simd.Combine(s.average, kept, s.average, 1-kept, s.optimizer.Z())
	}
}

// UseAverage puts the running average of the weights into the nodes, and that of the BatchNorms' statistics. It spans about the last twentieth of
// the steps so far, and is usually better than the last weights unless a schedule has brought the rates to zero.
// The Stepper keeps the trained weights: Save stores both, and the next Step goes on from those.
func (s *Stepper) UseAverage() (err error) {
	defer prefix(&err, "adversarial")
	err = s.adopt()
	if err == nil {
		err = s.show(s.average)
	}
	if err == nil {
		s.statistics.show(s.statistics.average)
		s.showsAverage = true
	}
	return err
}

// Warnings returns what is probably a mistake, but doesn't stop the training: settings that the
// rule never reads, weights that their player's loss doesn't depend on, nodes that Gorgonia's own machine gets wrong,
// what Restore had to change in an earlier release's file, and weights that were still travelling when the schedule ended. Each is a sentence.
func (s *Stepper) Warnings() []string {
	warnings := slices.Concat(s.graphWarnings, s.fileWarnings)
	for _, name := range s.optimizer.Ignored() {
		warnings = append(warnings, fmt.Sprintf("the setting Optimizer.%s has no effect under the rule %q with these settings; leave it out, or choose a rule and scaler that read it", name, s.rule()))
	}
	if length := s.settings.Schedule.Steps; s.travelling && length > 0 && s.steps >= length {
		warnings = append(warnings, fmt.Sprintf("some weights were still travelling when the schedule of %d steps ended, so the run has not arrived; "+
			"give it more steps, or scale the data so that the solution lies nearer", length))
	}
	return warnings
}

func (s *Stepper) rule() string { return cmp.Or(s.settings.Rule, "second") }

var errStepping = errors.New("a step is under way; call the Stepper between steps, and not from its batch function")

// read returns the weights in the nodes.
func (s *Stepper) read() ([]float64, error) {
	z := s.game.Params()
	for _, w := range s.weights {
		for _, v := range z[w.from:w.to] {
			if math.IsNaN(v - v) {
				return nil, fmt.Errorf("the value of node %q is %w, or has lost its shape %v; give it good weights with gorgonia.Let", w.node.Name(), optim.ErrNotFinite, w.node.Shape())
			}
		}
	}
	return z, nil
}

// adopt hands the optimizer every weight that the user has changed.
func (s *Stepper) adopt() error {
	if s.stepping {
		return errStepping
	}
	s.statistics.adopt()
	if s.game.HasParams(s.shown) {
		return nil
	}
	now, err := s.read()
	if err != nil {
		return err
	}
	state := s.optimizer.State()
	z, start := state.Vectors[pointName], state.Vectors[startName]
	for i, v := range now {
		if v != s.rounded(s.shown[i]) {
			z[i], s.average[i] = v, v
			if start != nil {
				start[i] = v
			}
		}
	}
	s.shown = now
	return s.optimizer.Restore(state)
}

// show puts z into the nodes.
func (s *Stepper) show(z []float64) error {
	err := s.game.SetParams(z)
	if err == nil {
		s.shown = z
	}
	return err
}

// rounded returns v as a node holds it.
func (s *Stepper) rounded(v float64) float64 {
	if s.single {
		return float64(float32(v))
	}
	return v
}

// prefix, when deferred, says where an error comes from, if there is one.
func prefix(err *error, where string) {
	if *err != nil {
		*err = fmt.Errorf("%s: %w", where, *err)
	}
}
