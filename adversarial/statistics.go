package adversarial

import (
	"fmt"
	"slices"

	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// statistics keeps the running means and variances of a graph's BatchNorms as one vector, as the Stepper keeps the weights.
type statistics struct {
	tensors []*tensor.Dense
	// trained goes with the trained weights, and average with their average. shown is what the tensors last held.
	trained, average, shown []float64
}

func newStatistics(tensors []*tensor.Dense) *statistics {
	s := &statistics{tensors: tensors}
	s.trained = s.read(nil)
	s.average, s.shown = slices.Clone(s.trained), slices.Clone(s.trained)
	return s
}

// read overwrites dst with what the tensors hold, and returns it.
func (s *statistics) read(dst []float64) []float64 {
	dst = dst[:0]
	for _, t := range s.tensors {
		if t.Dtype() == tensor.Float64 {
			dst = append(dst, t.Float64s()...)
			continue
		}
		for _, v := range t.Float32s() {
			dst = append(dst, float64(v))
		}
	}
	return dst
}

// show puts values into the tensors.
func (s *statistics) show(values []float64) {
	for _, t := range s.tensors {
		if t.Dtype() == tensor.Float64 {
			copy(t.Float64s(), values)
		} else {
			simd.Best32().Load(t.Float32s(), values)
		}
		values = values[t.Size():]
	}
	s.shown = s.read(s.shown)
}

// adopt takes over every element that the user has changed.
func (s *statistics) adopt() {
	at := 0
	for _, t := range s.tensors {
		for i := range t.Size() {
			if v := elementOf(t, i); v != s.shown[at] {
				s.trained[at], s.average[at], s.shown[at] = v, v, v
			}
			at++
		}
	}
}

// update follows a step, after which the average keeps so much of itself.
func (s *statistics) update(kept float64) {
	copy(s.shown, s.read(s.trained))
	simd.Combine(s.average, kept, s.average, 1-kept, s.trained)
}

// measureStatistics finds those that an old file lacks, on the run's last batches. It returns a warning that says so.
func (s *Stepper) measureStatistics() string {
	// At nn's momentum, so many batches leave half a percent of the start.
	const batches = 50
	const lack = "the file is from an earlier release, and has no running statistics for the BatchNorms"
	game, isBatched := s.played.(batchedGame)
	if !isBatched || s.steps == 0 {
		return lack + "; train on before you sample"
	}
	gradient, dst := s.game.Grad, make([]float64, len(s.average))
	if pair := s.game.Field(); pair != nil {
		gradient = pair.Omega
	}
	var measured [2][]float64
	for i, z := range [2][]float64{s.average, s.optimizer.Z()} {
		for batch := range batches {
			err := game.Draw(s.steps-1-batch%s.steps, batch/s.steps)
			if err == nil {
				_, err = gradient(dst, z)
			}
			if err == nil {
				err = s.game.SetParams(s.optimizer.Z())
			}
			if err != nil {
				s.statistics.show(s.statistics.trained)
				return fmt.Sprintf("%s, and they can't be measured (%v); train on before you sample", lack, err)
			}
		}
		measured[i] = s.statistics.read(nil)
	}
	s.statistics.average, s.statistics.trained = measured[0], measured[1]
	s.statistics.show(s.statistics.trained)
	return fmt.Sprintf("%s; they were measured anew on %d batches", lack, batches)
}

func elementOf(t *tensor.Dense, i int) float64 {
	if t.Dtype() == tensor.Float32 {
		return float64(t.GetF32(i))
	}
	return t.GetF64(i)
}
