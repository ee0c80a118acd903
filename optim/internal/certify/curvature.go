package certify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

const (
	// maxWeak is the most weakly active constraints whose every combination a check tries.
	maxWeak = 8
	// maxLanczos steps certify condition numbers up to about 10⁵. A point that needs no proof gets quickLanczos.
	maxLanczos, quickLanczos = 5120, 40
	// factorFrom is the size of a sparse block above which factorising it costs less than dense eigenvalues.
	factorFrom = 100
)

// cone is a player's lowest scaled curvature on its critical cone. Its Vector is nil unless it is known to lie in the cone.
type cone struct {
	linear.Eigenpair
	// face lists the near rows that the eigenvalue's moves keep to, and weak those that they may leave at no first-order cost.
	face, weak []int
	// irregular means that the constraints depend on each other and are curved, so a move along their
	// linearisation may not be feasible. Positive curvature still proves a strict optimum.
	irregular bool
	// unscaled is the eigenvalue in the user's variables, or if isBound a bound on that from above.
	unscaled float64
	isBound  bool
}

// own returns some near rows as constraints on p's own variables, counted from p's first. scale may be nil.
// pinched means that a curved one has no slope in them, so p may have no room at all.
func (at *point) own(p field.Player, rows []int, scale []float64) (own []constraint.Row, pinched bool) {
	first, end := at.OwnRange(p)
	own = make([]constraint.Row, len(rows))
	for k, i := range rows {
		own[k] = at.near[i]
	}
	scaled := constraint.Scale(own, at.scale)
	own = own[:0]
	for k, i := range rows {
		whole := scaled[k]
		r := whole.Within(first, end)
		if r.Curved && floats.Norm(r.Entries, 2) <= at.Tolerance*floats.Norm(whole.Entries, 2) {
			pinched = true
		} else if len(r.Entries) > 0 {
			if scale == nil {
				r = at.near[i].Within(first, end)
			}
			r.Vector = r.Moved(-first)
			own = append(own, r)
		}
	}
	return own, pinched
}

// split sorts the near rows that bind p into the strongly and the weakly active.
func (at *point) split(p field.Player) (strong, weak []int) {
	first, end := at.OwnRange(p)
	k := -1
	for i, r := range at.near {
		if at.held[i] {
			k++
		}
		switch elsewhere := r.Index < 0 && (r.At[0] >= end || r.At[len(r.At)-1] < first); {
		case r.Owner == constraint.Owner(1-p) || elsewhere || first == end:
		case r.Equality || at.held[i] && at.isStrong(k):
			strong = append(strong, i)
		default:
			weak = append(weak, i)
		}
	}
	return strong, weak
}

// block returns p's own block of the Lagrangian's J, if that is large and sparse, and otherwise nil.
func (at *point) block(p field.Player) sparse.Matrix {
	first, end := at.OwnRange(p)
	if n := end - first; !at.matrixFree && n > factorFrom {
		if block := at.entries().Block(first, end); block.Count() <= n*n/8 {
			return block
		}
	}
	return nil
}

// lowestOn returns the lowest eigenvalue of a, whose size is about norm, on the null space of rows. It is +Inf if they leave no room.
// entries is a, if that is large and sparse. A factorisation then proves, if it can, that no eigenvalue is below half the result.
func (at *point) lowestOn(a krylov.Map, entries sparse.Matrix, n int, rows []constraint.Row, norm float64, steps int) linear.Eigenpair {
	basis, floor := constraint.NewBasis(at.Status, rows, n), noiseFactor*at.Precision*norm
	if basis.Rank == n {
		return linear.Eigenpair{Value: math.Inf(1)}
	}
	if entries != nil {
		if entries.Count() == 0 {
			return linear.Eigenpair{}
		}
		borders := basis.Borders()
		if value := linear.LowestPositive(at.Status, entries, borders, at.Noise); value > 4*floor && linear.Exceeds(at.Status, entries, borders, value/2) {
			return linear.Eigenpair{Value: value}
		}
	}
	if basis.Rank > 0 {
		// Off the null space any eigenvalue above the lowest will do. A Rayleigh quotient keeps the spectrum narrow.
		v, image := make([]float64, n), make([]float64, n)
		at.Noise.Normal(v)
		basis.Project(v)
		krylov.Normalise(v)
		a(image, v)
		a = basis.Restrict(a, n, math.Abs(floats.Dot(v, image)))
	}
	if large := n > linear.DenseLimit; at.matrixFree || large || entries != nil && n > krylovFrom/2 {
		pair := linear.LanczosLowest(at.Status, a, n, at.Noise, floor, steps, steps > quickLanczos)
		if at.matrixFree || large || steps < maxLanczos || math.Abs(pair.Value) > floor && pair.MissChance <= linear.MaxMissChance {
			return pair
		}
	}
	return linear.DenseLowest(at.Status, a, n, at.Noise)
}

func (at *point) lowestOnFace(p field.Player, face []int, steps int) linear.Eigenpair {
	rows, _ := at.own(p, face, at.scale)
	return at.lowestOn(at.BlockOf(at.j, p), at.block(p), len(at.Part(at.z, p)), rows, at.norm, steps)
}

func (k *check) lanczosSteps(critical bool) int {
	switch {
	case !critical:
		return quickLanczos
	case k.ConvexConcave:
		return 8 * quickLanczos
	}
	return maxLanczos
}

// lowestOnCone returns the lowest curvature among p's own moves that keep to the strongly active
// constraints and don't cross the weakly active ones. If that is negative, it is the lowest
// eigenvalue on some face of the cone, with its eigenvector in the cone.
func (at *point) lowestOnCone(p field.Player, critical bool) (whole cone) {
	steps := at.lanczosSteps(critical)
	whole.face, whole.weak = at.split(p)
	if whole.Eigenpair = at.lowestOnFace(p, whole.face, steps); !critical {
		return whole
	}
	all, pinched := at.own(p, slices.Concat(whole.face, whole.weak), at.scale)
	if whole.Value <= at.floor {
		curved := slices.ContainsFunc(all, func(r constraint.Row) bool { return r.Curved })
		whole.irregular = pinched || curved && constraint.NewBasis(at.Status, all, len(at.Part(at.z, p))).Rank < len(all)
	}
	weak, _ := at.own(p, whole.weak, at.scale)
	admits := func(v []float64) bool {
		return !slices.ContainsFunc(weak, func(r constraint.Row) bool { return r.Dot(v) > 1e-7*floats.Norm(r.Entries, 2) })
	}
	tried := whole.weak[:min(len(whole.weak), maxWeak)]
	for subset := 0; subset < 1<<len(tried) && whole.Value < -at.floor && !whole.irregular; subset++ {
		face := whole
		if subset > 0 {
			face.face = slices.Clone(whole.face)
			for i, row := range tried {
				if subset>>i&1 == 1 {
					face.face = append(face.face, row)
				}
			}
			face.Eigenpair = at.lowestOnFace(p, face.face, steps)
		}
		for side := 0; side < 2 && face.Value < -at.floor; side++ {
			if admits(face.Vector) {
				return face
			}
			floats.Scale(-1, face.Vector)
		}
	}
	// No way down was found. The eigenvalue of the whole face stands, and if negative proves nothing.
	whole.Vector = nil
	return whole
}

// isPinned reports whether the equalities alone, a condition among them, leave p no move.
func (at *point) isPinned(p field.Player, c cone) bool {
	if !math.IsInf(c.Value, 1) {
		return false
	}
	rows, _ := at.own(p, slices.DeleteFunc(slices.Clone(c.face), func(i int) bool { return !at.near[i].Equality }), at.scale)
	n := len(at.Part(at.z, p))
	return slices.ContainsFunc(rows, func(r constraint.Row) bool { return r.Index >= 0 }) && constraint.NewBasis(at.Status, rows, n).Rank == n
}

// lowestAgain returns what has become, at this point, of an eigenvalue that was found at another.
func (at *point) lowestAgain(p field.Player, c cone) float64 {
	pair := at.lowestOnFace(p, c.face, at.lanczosSteps(true))
	if c.Vector == nil {
		return pair.Value
	}
	// A Lanczos run that stopped at the first negative value would differ by chance.
	v, image := slices.Clone(c.Vector), make([]float64, len(c.Vector))
	rows, _ := at.own(p, c.face, at.scale)
	constraint.NewBasis(at.Status, rows, len(v)).Project(v)
	at.BlockOf(at.j, p)(image, v)
	return min(pair.Value, floats.Dot(v, image))
}

// gains reports whether p's wrong curvature overcomes, within the tolerances, what slope there is along it.
func (at *point) gains(p field.Player, c cone) bool {
	return c.Vector != nil && (len(c.weak) == 0 || floats.Dot(at.Part(at.slope, p), c.Vector) <= -c.Value/largestRatio(c.Vector, at.Part(at.tolerances, p)))
}

// unscaledLowest returns the eigenvalue of c in the user's variables. It is 0 if it is within rounding of that.
// Where the scales differ so much that rounding would swamp it, bound is set, and it is a Rayleigh quotient.
func (at *point) unscaledLowest(p field.Player, c cone) (value float64, bound bool) {
	scale := at.Part(at.scale, p)
	switch spread := Spread(scale); {
	case math.IsInf(c.Value, 0):
		return c.Value, false
	case math.Abs(c.Value) <= at.floor:
		return 0, false
	case spread == 1:
		return c.Value / scale[0] / scale[0], false
	case spread < 1e8 && (!at.matrixFree || c.Value < 0 || spread <= 30 || len(scale) <= quickLanczos):
		// The smallest scale stands in for 1, so that nothing overflows.
		least, inverse := floats.Min(scale), make([]float64, len(scale))
		for i, s := range scale {
			inverse[i] = least / s
		}
		rows, _ := at.own(p, c.face, nil)
		entries := at.block(p)
		if entries != nil {
			entries = entries.Scaled(inverse, inverse)
		}
		pair := at.lowestOn(linear.Scaled(at.BlockOf(at.j, p), inverse), entries, len(scale), rows, at.norm, quickLanczos)
		if pair.Value*math.Copysign(1, c.Value) > 10*at.floor {
			return pair.Value / least / least, false
		}
	}
	return at.descendRayleigh(p, c), true
}

// descendRayleigh minimises vᵀHv/vᵀv over the face, by steepest descent with the scales as its preconditioner.
func (at *point) descendRayleigh(p field.Player, c cone) float64 {
	scale, h := slices.Clone(at.Part(at.scale, p)), at.BlockOf(at.j, p)
	n, top := len(scale), floats.Max(scale)
	floats.Scale(1/top, scale)
	rows, _ := at.own(p, c.face, at.scale)
	basis := constraint.NewBasis(at.Status, rows, n)
	// v and w are scaled moves of length 1 in z.
	v, w, hv, hw, work := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	weighted := func(v []float64) []float64 { return floats.MulTo(work, floats.MulTo(work, v, scale), scale) }
	normalise := func(v []float64) bool {
		basis.Project(v)
		length := floats.Norm(floats.MulTo(work, v, scale), 2)
		floats.Scale(1/length, v)
		return field.Finite(v)
	}
	if at.Noise.Normal(v); c.Vector != nil {
		copy(v, c.Vector)
	} else {
		copy(v, weighted(v))
	}
	steps, value := 400, c.Value
	if at.matrixFree || n > linear.DenseLimit {
		steps = 8
	}
	for step := 0; step < steps && normalise(v); step++ {
		// Where products are dear, H·v follows v instead.
		if step == 0 || !at.matrixFree || len(v) <= 100 {
			h(hv, v)
		}
		value = floats.Dot(v, hv)
		basis.Project(floats.AddScaledTo(w, hv, -value, weighted(v)))
		if floats.Norm(w, 2) <= 1e-7*math.Abs(floats.Dot(v, hv))/floats.Norm(v, 2) {
			break
		}
		if floats.AddScaled(w, -floats.Dot(w, weighted(v)), v); !normalise(w) {
			break
		}
		h(hw, w)
		sin, cos := math.Sincos(math.Atan2(-2*floats.Dot(w, hv), floats.Dot(w, hw)-value) / 2)
		floats.AddScaled(floats.ScaleTo(v, cos, v), sin, w)
		floats.AddScaled(floats.ScaleTo(hv, cos, hv), sin, hw)
	}
	if value*c.Value <= 0 {
		// The scaled eigenvalue has the sign, and over the loosest scale it is a bound too.
		value = c.Value
	}
	return value / top / top
}

// schurMargin returns by how much fxx − fxy·fyy⁻¹·fyx is positive definite beyond rounding, given that fyy is negative
// definite. It is −Inf where that says nothing: with two objectives, shared constraints, or weakly active ones on y.
func (at *point) schurMargin() float64 {
	strongX, _ := at.split(field.X)
	strongY, weakY := at.split(field.Y)
	nx, ny := at.NX, at.N-at.NX
	if !at.ZeroSum || ny == 0 || len(weakY) > 0 || at.tiesPlayers() {
		return math.Inf(-1)
	}
	onX, _ := at.own(field.X, strongX, at.scale)
	onY, _ := at.own(field.Y, strongY, at.scale)
	basisY := constraint.NewBasis(at.Status, onY, ny)
	var solver *linear.Solver
	if block := at.block(field.Y); block != nil {
		solver = linear.NewSparseSolver(at.Status, sparse.Saddle(block, nil, basisY.Borders(), nil), nil)
	} else {
		solver = linear.NewSolver(at.Status, basisY.Restrict(at.BlockOf(at.j, field.Y), ny, at.norm), ny, at.matrixFree)
		solver.Refresh()
	}
	move, image, solved, reply := at.Scratch(), at.Scratch(), true, 0.0
	// x moves by v, and y by its best reply.
	schur := func(dst, v []float64) {
		clear(move)
		copy(move, v)
		at.j(image, move)
		basisY.Project(image[nx:])
		left := solver.SolveTop(move[nx:], image[nx:], 1e-12)
		solved, reply = solved && left <= 1e-12, max(reply, floats.Norm(move[nx:], 2))
		floats.Scale(-1, move[nx:])
		at.j(image, move)
		copy(dst, image)
	}
	pair := at.lowestOn(schur, nil, nx, onX, at.norm, maxLanczos)
	if !solved || pair.MissChance > linear.MaxMissChance {
		return math.Inf(-1)
	}
	return pair.Value - max(at.floor, 1e-10*at.norm)*(1+reply*reply)
}
