package optim

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim/games"
)

var errBlown = errors.New("blown")

// fuse fails one call of all the user's code that it guards, and counts the calls.
type fuse struct{ calls, blowsAt int }

func (f *fuse) pass(dst []float64) error {
	if f.calls++; f.calls != f.blowsAt {
		return nil
	}
	floats.AddConst(math.NaN(), dst)
	return errBlown
}

type fusedGame struct {
	Game
	*fuse
}

func (g fusedGame) Grad(dst, z []float64) (float64, error) {
	return ok(g.Game.Grad(dst, z)), g.pass(dst)
}

func (g fusedGame) HessVec(dst, v []float64) error {
	return errors.Join(g.Game.HessVec(dst, v), g.pass(dst))
}

type fusedBatches struct{ fusedGame }

func (g fusedBatches) Draw(int, int) error { return g.pass(nil) }

type fusedSet struct {
	Set
	*fuse
}

func (s fusedSet) Project(z []float64) error { return errors.Join(s.Set.Project(z), s.pass(z)) }

// sphere is the condition ‖z‖² + offset ≤ 0.
func (f *fuse) sphere(offset float64) []Condition {
	return []Condition{InequalitiesFrom(1, Derivatives{
		Values: func(dst, z []float64) error {
			dst[0] = floats.Dot(z, z) + offset
			return f.pass(dst)
		},
		Jacobian: func(dst *mat.Dense, z []float64) error { return f.pass(floats.ScaleTo(dst.RawRowView(0), 2, z)) },
		HessVec:  func(dst, _, weights, v []float64) error { return f.pass(floats.ScaleTo(dst, 2*weights[0], v)) },
	})}
}

// The algebra goes on with zeros after a failure, so none may be lost, and nothing computed after it may be kept.
func TestOneFailureAnywhereEndsASearchAtItsLastGoodPoint(t *testing.T) {
	const tries = 40
	rng, f := rand.New(rand.NewPCG(5, 5)), new(fuse)
	ball := fusedSet{Ball([]float64{0, 0}, 2), f}
	all := []Settings{{SubjectTo: f.sphere(-4)}, {SubjectTo: f.sphere(1)}, {SubjectTo: f.sphere(-3), Set: ball}, {Set: Simplex(2)}}
	for _, method := range allMethods() {
		all = append(all, Settings{Method: method}, Settings{Method: method, Set: ball})
	}
	for i, s := range all {
		for _, s.MatrixFree = range []bool{false, true} {
			game, start := fusedGame{games.CESP(), f}, []float64{0.25, 0.75}
			var last []float64
			firstStep := 0
			s.MaxIterations, s.Callback = 25, func(it Iteration) error {
				if last = slices.Clone(it.Z); it.Number == 1 {
					firstStep = f.calls
				}
				return nil
			}
			*f = fuse{}
			ok(Solve(t.Context(), game, start, &s))
			calls, earliest := f.calls, firstStep+1
			for range tries {
				*f = fuse{blowsAt: earliest + rng.IntN(calls-earliest+1)}
				r, err := Solve(t.Context(), game, start, &s)
				if !errors.Is(err, errBlown) || f.calls != f.blowsAt {
					t.Fatalf("settings %d, %+v: %v, error %v", i, *f, r, err)
				}
				// After the last step there may be only a projection to fail, and an ended search may go back to an earlier point.
				if r.Iterations < s.MaxIterations && s.Set == nil && s.Method != "" && s.Method != Shifted && s.Method != Interior {
					assertNear(t, "the last good point", r.Z, last, 0)
				}
			}
		}
	}
}

func TestOneFailureAnywhereLeavesNoCertificate(t *testing.T) {
	rng, f := rand.New(rand.NewPCG(6, 6)), new(fuse)
	for _, s := range []Settings{{}, {MatrixFree: true}, {Set: fusedSet{Simplex(4), f}}, {SubjectTo: f.sphere(0)}} {
		for _, bias := range []float64{0, 6} {
			game := fusedGame{randomQuadratic(rng, 2, 2, bias), f}
			*f = fuse{}
			ok(Check(game, make([]float64, 4), &s))
			// A condition is first called to count its values, which forgives a failure.
			for at := f.calls; at > 2*len(s.SubjectTo); at-- {
				*f = fuse{blowsAt: at}
				if c, err := Check(game, make([]float64, 4), &s); !errors.Is(err, errBlown) || f.calls != at {
					t.Fatalf("%+v: %v, error %v", *f, c, err)
				}
			}
		}
	}
}

func TestOneFailureAnywhereInAStepChangesNothing(t *testing.T) {
	rng, f := rand.New(rand.NewPCG(7, 7)), new(fuse)
	exact := fusedGame{randomQuadratic(rng, 2, 2, 1), f}
	all := []Settings{{Rate: 0.01}}
	for _, rule := range Rules() {
		all = append(all, Settings{Rule: rule})
	}
	for _, s := range all {
		for _, game := range []Game{exact, fusedBatches{exact}} {
			for _, s.Set = range []Set{nil, fusedSet{Ball(make([]float64, 4), 1), f}} {
				*f = fuse{}
				start := normals(rng, 4)
				o, twin := ok(NewOptimizer(game, start, &s)), ok(NewOptimizer(game, start, &s))
				for range 2 {
					*f = fuse{}
					ok(twin.Step())
					before := o.State()
					for at := f.calls; at > 0; at-- {
						*f = fuse{blowsAt: at}
						if _, err := o.Step(); !errors.Is(err, errBlown) || f.calls != at || !reflect.DeepEqual(o.State(), before) {
							t.Fatalf("%q, %+v: error %v", s.Rule, *f, err)
						}
					}
					*f = fuse{}
					ok(o.Step())
					assertNear(t, s.Rule+" after its failures", o.Z(), twin.Z(), 0)
				}
			}
		}
	}
}
