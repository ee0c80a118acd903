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
//	(S·(α·P)⁻¹ + J·Γ)·s = ω
//
// S is μ + κ·(the most wrong curvature) for each player, and Γ the share of that player's curvature that counts.
// Where the game is flat this is the step of "first", and where it bends or turns the curvature bounds it.
func second() Descriptor {
	return Descriptor{Name: "second", Scaler: "soap", Momentum: 0.5, SelfTuning: true, New: func(e *Env) Rule {
		// Without noise only the game's nonlinearity limits the rate, and a trust region finds that limit. Its model knows nothing of a set.
		if c := e.constants; e.field.Batches == nil && e.set == nil && e.spec.MeanSquare && e.spec.Beta1 == 0 && !c.Has("Rate") && !c.Has("RateY") {
			// The length describes the run, so it is no mistake to give it where it isn't needed.
			c.Has("Schedule.Steps")
			return newTrustRegion(e)
		}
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
	// largeGame is the number of variables from which Lanczos runs a third as often: in wide nets the shifts stay near μ.
	largeGame = 1 << 15
)

// implicitSystem solves the system of [second] as (I + Rᵀ·J·R)·u = Rᵀ·ω, where R·Rᵀ = Γ·α·P/S and s = R·u/Γ.
type implicitSystem[T simd.Float] struct {
	env    *Env
	game   inplace.Field[T]
	solver *krylov.FOM[T]
	// shares is Γ.
	shares, logShifts []float64
	mu, kappa         float64
	// search follows the lowest eigenvalue of each player's block of Rᵀ·J·R.
	search curvature

	multiply func(dst, v []T)
	// outwards and inwards multiply by R and by Rᵀ, from source to target.
	outwards, inwards *phase
	source, target    []T
}

func newImplicitSystem[T simd.Float](e *Env, game inplace.Field[T], k *simd.Kernels[T], soaps [2]*precondition.SOAP[T], betweenNets bool) *implicitSystem[T] {
	f, c, seldom := e.field, e.constants, 1
	if f.N >= largeGame {
		seldom = 3
	}
	// Between two nets a few rows of a batch make up most of the curvature, above all the generator's, and all of it would hold them back.
	shares := [2]float64{1, 1}
	if betweenNets {
		shares = [2]float64{0.05, 0.25}
	}
	roots := [2]precondition.Root{soaps[field.X].Root(), soaps[field.Y].Root()}
	s := &implicitSystem[T]{
		env: e, game: game, solver: krylov.NewFOM(k, f.N, min(c.Int("Rounds", usualRounds), mostRounds), f.Precision),
		shares: []float64{c.Float("CurvatureX", shares[field.X]), c.Float("CurvatureY", shares[field.Y])},
		mu:     c.Float("Mu", 1), kappa: c.Float("Kappa", 2), logShifts: e.state.Vector("second.log_shifts", 2),
		search: newCurvature(e, preconditionedBlocks(f, roots, f.Scratch()), readLanczos(e, 4, 25*seldom)),
	}
	e.trackEigenvalues(readLanczos(e, 4, 100*seldom))
	s.outwards = e.newPhase(func(p field.Player) { soaps[p].Times(field.PartOf(f, s.target, p), field.PartOf(f, s.source, p)) })
	s.inwards = e.newPhase(func(p field.Player) { soaps[p].TimesT(field.PartOf(f, s.target, p), field.PartOf(f, s.source, p)) })
	s.multiply = s.product
	s.logShifts[field.X], s.logShifts[field.Y] = math.Log(s.mu), math.Log(s.mu)
	return s
}

// weights returns what turns p's rate α into its factor in R·Rᵀ, and R·u into s. Without a system both are 1.
func (s *implicitSystem[T]) weights(p field.Player) (ofRate, ofStep float64) {
	if s == nil {
		return 1, 1
	}
	return s.shares[p] / math.Exp(s.logShifts[p]), 1 / s.shares[p]
}

// optimism looks ahead by what the curvature leaves of a whole step. On top of all of it, it would make a stiff game oscillate.
func (s *implicitSystem[T]) optimism(p field.Player) float64 {
	if s == nil {
		return 1
	}
	return 1 - s.shares[p]
}

// product writes Rᵀ·J·R·v to dst.
func (s *implicitSystem[T]) product(dst, v []T) {
	if s.env.field.Err != nil {
		clear(dst)
		return
	}
	s.source, s.target = v, s.game.Direction()
	s.outwards.run()
	product, err := s.game.Jacobian()
	if err != nil {
		s.env.field.Fail(err)
		clear(dst)
		return
	}
	s.source, s.target = product, dst
	s.inwards.run()
}

// solve turns Rᵀ·ω into u. It stops at the share of ω that is noise, so a quiet game gets many iterations and a noisy one few.
func (s *implicitSystem[T]) solve(u []T, noiseShare float64) {
	e := s.env
	rounds, err := s.solver.Solve(u, s.multiply, leastRounds, max(tolerance, math.Sqrt(noiseShare)))
	if e.report.Rounds = rounds; err != nil {
		e.field.Fail(field.ErrProduct)
	}
	if e.field.Err == nil {
		s.updateShifts()
		e.reportEigenvalues()
	}
}

func (s *implicitSystem[T]) updateShifts() {
	e := s.env
	if !s.search.isDue(e.step) {
		return
	}
	s.search.refresh(e.step)
	share := 1.0
	if e.field.Batches != nil {
		share /= shiftSearches
	}
	for p, logShift := range s.logShifts {
		// The search saw the curvature over the shift that is in force.
		latest := s.mu + s.kappa*max(0, -s.search.lowest[p])*math.Exp(logShift)
		s.logShifts[p] += share * (math.Log(latest) - logShift)
	}
}

// mostRounds bounds the iterations of a solver that keeps a vector for each.
const mostRounds = 100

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
