package optim

// state is all that an Optimizer carries from step to step, as named vectors.
// Rules and scalers keep theirs here, which is how a failed step is undone.
type state struct{ vectors []namedVector }

type namedVector struct {
	name           string
	now, committed []float64
}

// vector adds n zeros to the state.
func (s *state) vector(name string, n int) []float64 {
	v := namedVector{name, make([]float64, n), make([]float64, n)}
	s.vectors = append(s.vectors, v)
	return v.now
}

// notFinite returns the name of a vector with a NaN or an infinity, or "".
func (s *state) notFinite() string {
	for _, v := range s.vectors {
		if !finite(v.now) {
			return v.name
		}
	}
	return ""
}

func (s *state) commit() {
	for _, v := range s.vectors {
		copy(v.committed, v.now)
	}
}

func (s *state) rollBack() {
	for _, v := range s.vectors {
		copy(v.now, v.committed)
	}
}
