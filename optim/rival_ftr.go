package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// leastRidgeDamping is the share of Settings.RidgeDamping below which the damping never falls.
const leastRidgeDamping = 1e-8

// ridge is Follow-the-Ridge (Wang, Zhang and Ba, "On Solving Minimax Optimization Locally", 2020).
// Both players take their scaled gradient steps, and y adds the move that keeps its gradient as it was:
//
//	c = −Jyy⁻¹·Jyx·Δx
//
// It converges to local minimax points, which need not be Nash. As in the authors' GAN code, c minimises
// ‖Jyy·c + Jyx·Δx‖² + λ‖c‖², λ follows how well c works, and x descends on the plain gradient of its own objective.
type ridge struct {
	*turn
	jyy, jyx krylov.Map
	cgls     *krylov.CGLS
	// damping holds λ.
	damping []float64
	// rhs is (−Jyx·Δx, 0), for the matrix that has Jyy above √λ·I.
	rhs, correction    []float64
	step, start, ahead []float64
}

func newFTR(t *turn) rule {
	ny := t.N - t.NX
	r := &ridge{
		turn: t, jyy: t.OwnBlock(field.Y), jyx: t.CrossBlock(field.Y), cgls: krylov.NewCGLS(2*ny, ny),
		damping: t.state.vector("ftr.damping", 1), rhs: make([]float64, 2*ny), correction: make([]float64, ny),
		step: t.Scratch(), start: t.Scratch(), ahead: t.Scratch(),
	}
	r.damping[0] = t.settings.RidgeDamping
	return r.take
}

func (r *ridge) take() (err error) {
	if err := r.plainStep(r.step); err != nil {
		return err
	}
	drift := r.rhs[:len(r.correction)]
	if err := r.jyx(drift, r.Part(r.step, field.X)); err != nil {
		return err
	}
	floats.Scale(-1, drift)
	r.report.Rounds, err = r.cgls.Solve(r.correction, r.stacked, r.stackedT, r.rhs, r.settings.Rounds, math.Sqrt(r.Precision))
	if err == nil && r.settings.RidgeDamping > 0 && r.report.Rounds > 0 {
		err = r.adapt(drift)
	}
	if err != nil {
		return err
	}
	floats.Add(r.Part(r.step, field.Y), r.correction)
	return r.shift(r.step)
}

func (r *ridge) stacked(dst, v []float64) error {
	floats.ScaleTo(dst[len(v):], math.Sqrt(r.damping[0]), v)
	return r.jyy(dst[:len(v)], v)
}

func (r *ridge) stackedT(dst, v []float64) error {
	err := r.jyy(dst, v[:len(dst)])
	floats.AddScaled(dst, math.Sqrt(r.damping[0]), v[len(dst):])
	return err
}

// adapt compares how much of the drift in y's gradient the correction undoes with how much
// it should. It sets λ as Levenberg and Marquardt do, and drops a correction that does harm.
func (r *ridge) adapt(drift []float64) error {
	copy(r.start, r.z)
	copy(r.ahead, r.step)
	copy(r.Part(r.ahead, field.Y), r.correction)
	if err := r.shift(r.ahead); err != nil {
		return err
	}
	if err := r.lookAhead(r.ahead); err != nil {
		return err
	}
	copy(r.z, r.start)
	modelled := r.cgls.Residual[:len(drift)]
	left := floats.Distance(r.Part(r.ahead, field.Y), r.Part(r.omegaAtZ, field.Y), 2)
	whole, factor := floats.Dot(drift, drift), 1.0
	switch undone, promised := whole-left*left, whole-floats.Dot(modelled, modelled); {
	case undone <= 0:
		clear(r.correction)
		factor = 2
	case undone < 0.5*promised:
		factor = 1.1
	case undone > 0.95*promised:
		factor = 0.9
	}
	most := r.settings.RidgeDamping
	r.damping[0] = min(most, max(leastRidgeDamping*most, factor*r.damping[0]))
	return nil
}
