package optim

// state is all that an Optimizer carries from step to step, as named vectors.
// Rules and scalers keep theirs here, which is how a failed step is undone.
type state struct {
	vectors []namedVector
	// touched says that the seldom vectors may differ from their committed copies.
	touched bool
	// replaced is called when the vectors were set from outside, by an undo or a restore.
	replaced []func()
}

type namedVector struct {
	name           string
	now, committed []float64
	seldom         bool
}

// vector adds n zeros to the state.
func (s *state) vector(name string, n int) []float64 { return s.add(name, n, false) }

// seldomVector adds one that most steps needn't check or copy. Whoever changes it must set touched.
func (s *state) seldomVector(name string, n int) []float64 { return s.add(name, n, true) }

func (s *state) add(name string, n int, seldom bool) []float64 {
	v := namedVector{name, make([]float64, n), make([]float64, n), seldom}
	s.vectors, s.touched = append(s.vectors, v), true
	return v.now
}

// notFinite returns the name of a vector with a NaN or an infinity, or "".
func (s *state) notFinite() string {
	for _, v := range s.vectors {
		if (s.touched || !v.seldom) && !finite(v.now) {
			return v.name
		}
	}
	return ""
}

func (s *state) commit() {
	for _, v := range s.vectors {
		if s.touched || !v.seldom {
			copy(v.committed, v.now)
		}
	}
	s.touched = false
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
