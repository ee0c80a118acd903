package rules

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/convex"
	"github.com/nashgan/nashgan/optim/internal/precondition"
	"github.com/nashgan/nashgan/optim/internal/state"
)

// reaction keeps z in a set under a step s = −A·ω of any metric A. The plain Π(z + s) would rest where A·ω is normal to
// the set, but at a Nash point ω itself is. So the rule is shown ω + n, where n is the set's reaction, a Lagrange
// multiplier that is learned from what the projection cuts off:
//
//	u = z + s + σ·n    z⁺ = Π(u)    n⁺ = (u − z⁺)/σ
//
// n is always normal to the set at z, and at rest s = 0, so ω + n = 0. This is the projection in A's own metric, by one
// warm-started iteration a step (Loris and Verhoeven, 2011), and it needs only Π. Where the set doesn't bind, n is 0.
type reaction struct {
	// set leaves out the factors that constrain nothing. The vectors cover z[first:end].
	set        convex.Set
	first, end int
	// force is n, and from the point that it is normal at.
	force, from []float64
	// steps and pulls are running means of the squares of s and of ω + n, which give σ.
	steps, pulls []float64
	// pull is the latest ω + n.
	pull, sigma []float64
}

const (
	// reactionMemory is that of the running means.
	reactionMemory = 0.9
	// reactionMargin is σ over the mean gain ‖s‖/‖ω + n‖. Under 1.5, n would oscillate under an optimistic step.
	reactionMargin = 2
	// faintestPull is the share of n that ‖ω + n‖ counts for at least, or σ·n would swamp the digits of z.
	faintestPull = 1e-6
)

// agreesWithProjection reports whether the plain Π(z − α·P·ω) rests at the Nash point, as the papers have it. P must
// scale each element of a box on its own, and all elements of any other factor alike. nx is the number of x's variables.
func agreesWithProjection(kind precondition.Kind, set convex.Set, nx int) bool {
	return !kind.Eigenbasis && !slices.ContainsFunc(set, func(f convex.Placed) bool {
		_, isBox := f.Factor.(convex.Box)
		return !isBox && (kind.MeanSquare || f.First < nx && nx < f.End)
	})
}

// newReaction returns nil if the set constrains nothing.
func newReaction(whole convex.Set, st *state.State) *reaction {
	set := slices.DeleteFunc(slices.Clone(whole), convex.Placed.IsFree)
	if len(set) == 0 {
		return nil
	}
	r := &reaction{set: set, first: set[0].First, end: set.Dim()}
	for i := range set {
		set[i].First, set[i].End = set[i].First-r.first, set[i].End-r.first
	}
	n := set.Dim()
	for name, v := range r.vectors() {
		*v = st.Vector(name, n)
	}
	r.pull, r.sigma = make([]float64, n), make([]float64, n)
	return r
}

func (r *reaction) vectors() map[string]*[]float64 {
	return map[string]*[]float64{"set.force": &r.force, "set.from": &r.from, "set.steps": &r.steps, "set.pulls": &r.pulls}
}

// fit returns a saved state with the vectors that r needs, which may be nil. A reaction is soon learned again.
func (r *reaction) fit(saved map[string][]float64) map[string][]float64 {
	fitted := map[string][]float64{}
	maps.Copy(fitted, saved)
	for name, v := range cmp.Or(r, new(reaction)).vectors() {
		if r == nil {
			delete(fitted, name)
		} else if len(saved[name]) != len(*v) {
			fitted[name] = make([]float64, len(*v))
		}
	}
	return fitted
}

// begin forgets the reaction of each factor in which the user has moved z.
func (r *reaction) begin(z []float64) {
	z = z[r.first:r.end]
	for i, f := range r.set {
		if slices.Equal(f.Of(z), f.Of(r.from)) {
			continue
		}
		clear(f.Of(r.force))
		r.set[i : i+1].Project(z)
	}
	copy(r.from, z)
}

// react adds n to the part of ω that starts at the given element, unless r is nil.
func react[T simd.Float](r *reaction, omega []T, at int) {
	if r == nil {
		return
	}
	for i := max(at, r.first); i < min(at+len(omega), r.end); i++ {
		omega[i-at] += T(r.force[i-r.first])
		r.pull[i-r.first] = float64(omega[i-at])
	}
}

// settle turns z + s into z⁺, and updates n.
func (r *reaction) settle(z []float64) {
	z = z[r.first:r.end]
	for i, x := range z {
		// A player who hasn't moved says nothing of the gain.
		if s := x - r.from[i]; s != 0 {
			pull := math.Abs(r.pull[i]) + faintestPull*math.Abs(r.force[i])
			r.steps[i], r.pulls[i] = reactionMemory*r.steps[i]+s*s, reactionMemory*r.pulls[i]+pull*pull
		}
	}
	for _, f := range r.set {
		sigma, steps, pulls := f.Of(r.sigma), f.Of(r.steps), f.Of(r.pulls)
		// Only in a box may each element have a σ of its own.
		if _, isBox := f.Factor.(convex.Box); isBox {
			for i := range sigma {
				sigma[i] = sigmaOf(steps[i], pulls[i])
			}
		} else {
			clear(sigma)
			floats.AddConst(sigmaOf(floats.Sum(steps), floats.Sum(pulls)), sigma)
		}
	}
	for i := range z {
		z[i] += r.sigma[i] * r.force[i]
	}
	copy(r.from, z)
	r.set.Project(z)
	for i, sigma := range r.sigma {
		r.force[i] = 0
		if sigma > 0 {
			r.force[i] = (r.from[i] - z[i]) / sigma
		}
	}
	copy(r.from, z)
}

func sigmaOf(steps, pulls float64) float64 {
	if pulls == 0 {
		return 0
	}
	return reactionMargin * math.Sqrt(steps/pulls)
}
