package optim

import "github.com/nashgan/nashgan/optim/internal/field"

// state is all that an Optimizer carries from step to step, as named vectors.
// Rules and scalers keep theirs here, which is how a failed step is undone.
type state struct {
	vectors []namedVector
	// replaced is called when the vectors were set from outside, by an undo or a restore.
	replaced []func()
}

type namedVector struct {
	name           string
	now, committed []float64
	// touched is nil, or says whether now may differ from committed.
	touched *bool
}

// vector adds n zeros to the state.
func (s *state) vector(name string, n int) []float64 {
	v := namedVector{name: name, now: make([]float64, n), committed: make([]float64, n)}
	s.vectors = append(s.vectors, v)
	return v.now
}

// seldom is a vector that most steps needn't check or copy.
type seldom struct {
	// values is for reading.
	values  []float64
	touched *bool
}

func (s *state) seldomVector(name string, n int) seldom {
	v := seldom{s.vector(name, n), new(bool)}
	s.vectors[len(s.vectors)-1].touched, *v.touched = v.touched, true
	return v
}

// change returns the values, to be written in this step.
func (v seldom) change() []float64 {
	*v.touched = true
	return v.values
}

func (v namedVector) mayDiffer() bool { return v.touched == nil || *v.touched }

// notFinite returns the name of a vector with a NaN or an infinity, or "".
func (s *state) notFinite() string {
	for _, v := range s.vectors {
		if v.mayDiffer() && !field.Finite(v.now) {
			return v.name
		}
	}
	return ""
}

func (s *state) commit() {
	for _, v := range s.vectors {
		if v.mayDiffer() {
			copy(v.committed, v.now)
		}
		if v.touched != nil {
			*v.touched = false
		}
	}
}

// rollBack returns to the committed copies.
func (s *state) rollBack() {
	for _, v := range s.vectors {
		copy(v.now, v.committed)
	}
	for _, notify := range s.replaced {
		notify()
	}
}
