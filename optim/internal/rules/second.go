package rules

import (
	"math"

	"github.com/nashgan/nashgan/internal/cpu/inplace"
	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/precondition"
)

// second is matrix-free SecOND with the preconditioner P and the rates α inside its linear system. Its step s solves
//
//	(S·(α·P)⁻¹ + Γ·J)·s = ω
//
// So each player answers ω − Γ·J·s: its gradient after both have moved, as far as the share Γ foresees that. S is
// μ + κ·(the most wrong curvature) for each player. Where the game is flat this is the step of "first".
func second() Descriptor {
	return Descriptor{Name: "second", Scaler: "soap", Momentum: 0.5, SelfTuning: true, OnResiduals: true, New: func(e *Env) Rule {
		e.useTuned(true)
		return nil
	}}
}

const (
	// leastRounds is the fewest iterations that solve a plain rotation.
	leastRounds = 2
	// tolerance is the residual, over ‖ω‖, at which a solve stops even without noise. The next step takes up the rest.
	tolerance = 0.1
	// shiftSearches is about the number of searches in the running mean of log S, since one batch's curvature can be far off.
	shiftSearches = 4
	// A search takes searchSteps of Lanczos, from where the last one ended, so that searches cost a tenth of what the solves do.
	searchSteps, searchEvery = 4, 50
	// mostRounds and mostNumbers bound the iterations and the memory of a solver that keeps a vector for each.
	mostRounds, mostNumbers = 100, 1 << 24
)

// implicitSystem solves the system of [second] as (I + Γ·Rᵀ·J·R)·u = Rᵀ·ω, where R·Rᵀ = α·P/S and s = R·u.
type implicitSystem[T simd.Float] struct {
	env     *Env
	game    inplace.Field[T]
	kernels *simd.Kernels[T]
	solver  *krylov.FOM[T]
	// shares is Γ, and logShifts has log S at the whole μ.
	shares, logShifts []float64
	mu, kappa         float64
	// search follows the lowest eigenvalue of each player's block of Rᵀ·J·R.
	search curvature
	// forecast is nil unless it may lower μ.
	forecast *forecast[T]

	multiply func(dst, v []T)
	// outwards and inwards multiply by R and by Rᵀ, from source to target.
	outwards, inwards *phase
	source, target    []T
}

func newImplicitSystem[T simd.Float](e *Env, game inplace.Field[T], k *simd.Kernels[T], soaps [2]*precondition.SOAP[T], rates *pace) *implicitSystem[T] {
	f, c := e.field, e.constants
	shares, rounds, every := [2]float64{1, 1}, usualRounds, searchEvery
	if rates.waits {
		// A few rows of a batch make up most of x's curvature, and all of it would hold x back. It is y who must foresee x's move.
		shares = [2]float64{0.01, 0.5}
	}
	s := &implicitSystem[T]{
		env: e, game: game, kernels: k, shares: []float64{c.Float("CurvatureX", shares[field.X]), c.Float("CurvatureY", shares[field.Y])},
		mu: c.Float("Mu", 1), kappa: c.Float("Kappa", usualKappa), logShifts: e.state.Vector("second.log_shifts", 2),
	}
	// Between nets Newton's step is no aim: a critic would make ω small by going blind.
	if f.Batches == nil && !rates.isGiven() && !rates.isBetweenNets() {
		s.forecast, rounds, every = newForecast[T](e), max(rounds, mostNumbers/f.N), usualLanczosEvery
	}
	s.solver = krylov.NewFOM(k, f.N, min(c.Int("Rounds", rounds), mostRounds), f.Precision)
	roots := [2]precondition.Root{soaps[field.X].Root(), soaps[field.Y].Root()}
	s.search = newCurvature(e, preconditionedBlocks(f, roots, f.Scratch()), readLanczos(e, searchSteps, every))
	e.trackEigenvalues(readLanczos(e, searchSteps, 2*every))
	s.outwards = e.newPhase(func(p field.Player) { soaps[p].Times(field.PartOf(f, s.target, p), field.PartOf(f, s.source, p)) })
	s.inwards = e.newPhase(func(p field.Player) { soaps[p].TimesT(field.PartOf(f, s.target, p), field.PartOf(f, s.source, p)) })
	s.multiply = s.product
	s.logShifts[field.X], s.logShifts[field.Y] = math.Log(s.mu), math.Log(s.mu)
	return s
}

// shift returns p's S, which is 1 without a system.
func (s *implicitSystem[T]) shift(p field.Player) float64 {
	switch {
	case s == nil:
		return 1
	case s.forecast == nil:
		return math.Exp(s.logShifts[p])
	}
	return s.mu*s.forecast.damping[0] + max(0, math.Exp(s.logShifts[p])-s.mu)
}

// product writes Γ·Rᵀ·J·R·v to dst.
func (s *implicitSystem[T]) product(dst, v []T) {
	f := s.env.field
	s.source, s.target = v, s.game.Direction()
	s.outwards.run()
	if s.source, s.target = s.jacobian(), dst; f.Err != nil {
		clear(dst)
		return
	}
	s.inwards.run()
	for p, share := range s.shares {
		if own := field.PartOf(f, dst, field.Player(p)); share != 1 {
			s.kernels.Scale(own, own, T(share), false)
		}
	}
}

// jacobian returns J times the game's direction, unless the field has failed or does so now.
func (s *implicitSystem[T]) jacobian() (product []T) {
	if f := s.env.field; f.Err == nil {
		var err error
		product, err = s.game.Jacobian()
		f.Fail(err)
	}
	return product
}

// solve turns Rᵀ·ω into u. It stops at the share of ω that is noise, so a quiet game gets many iterations and a noisy one few.
func (s *implicitSystem[T]) solve(u []T, noiseShare float64) {
	e := s.env
	solved, err := s.solver.Solve(u, s.multiply, leastRounds, max(tolerance, math.Sqrt(noiseShare)))
	if e.report.Rounds = solved.Iterations; err != nil {
		e.field.Fail(field.ErrProduct)
	}
	if e.field.Err != nil {
		return
	}
	s.updateShifts()
	e.reportEigenvalues()
	if s.forecast != nil {
		s.adaptDamping(u, solved)
	}
}

func (s *implicitSystem[T]) updateShifts() {
	e := s.env
	// Once μ has fallen, only fresh shifts keep the step from being Newton's toward a point that isn't Nash.
	if hasFallen := s.forecast != nil && s.forecast.damping[0] < 1; !hasFallen && !s.search.isDue(e.step) {
		return
	}
	s.search.refresh(e.step)
	share := 1.0
	if e.field.Batches != nil {
		share /= shiftSearches
	}
	for _, p := range field.Players {
		// The search saw the curvature over the shift that is in force.
		latest := s.mu + s.kappa*s.shares[p]*max(0, -s.search.lowest[p])*s.shift(p)
		s.logShifts[p] += share * (math.Log(latest) - s.logShifts[p])
	}
}

// preconditionedBlocks multiplies by each player's block of Rᵀ·J·R.
func preconditionedBlocks(f *field.Field, roots [2]precondition.Root, work []float64) (blocks [2]krylov.Map) {
	for p, block := range f.OwnBlocks() {
		blocks[p] = func(dst, v []float64) {
			roots[p].Times(work[:len(v)], v)
			block(dst, work[:len(v)])
			roots[p].TimesT(dst, dst)
		}
	}
	return blocks
}
