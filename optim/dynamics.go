package optim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nashgan/nashgan/optim/internal/constraint"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// sharedState puts a game with Settings.Dynamics in the form that the solver takes. y gets a copy of the state after its own variables,
// and each player reads its own copy and holds that to the dynamics. So a player's move carries the state with it, and the copies agree.
type sharedState struct {
	game     Game
	start    []float64
	settings *Settings
	// The user's z has n elements, and its state is the last k of x's nx. Without dynamics k is 0, and the fields above are the user's.
	n, nx, k int
}

func newSharedState(g Game, z []float64, settings *Settings) (*sharedState, error) {
	if settings == nil || len(settings.Dynamics) == 0 {
		return &sharedState{game: g, start: z, settings: settings}, nil
	}
	f, err := newField(g, z)
	if err != nil {
		return nil, err
	}
	s := *settings
	if _, err := feasibleSet(f, &s); err != nil {
		return nil, err
	} else if s.Set != nil {
		return nil, errors.New("with Dynamics each set must have an owner; give SetX and SetY in the place of Set")
	}
	d := &sharedState{settings: &s, n: f.N, nx: f.NX}
	for i, c := range s.Dynamics {
		name := fmt.Sprintf("the condition Dynamics[%d]", i)
		if _, err := c.block(name, constraint.Both, d.nx, z); err != nil {
			return nil, err
		} else if d.k += c.m; !c.equality {
			return nil, fmt.Errorf("%s is an inequality; give it to the player who must obey it, in SubjectToX or SubjectToY", name)
		}
	}
	if d.k > d.nx {
		return nil, fmt.Errorf("the Dynamics have %d values, but x has %d variables; the state is the last of x's variables, one for each value", d.k, d.nx)
	}
	d.start = slices.Concat(z, z[d.nx-d.k:d.nx])
	if s.SetY != nil {
		s.SetY = Product(s.SetY, Free(d.k))
	}
	s.SubjectTo = d.conditions(s.SubjectTo, field.X, false)
	s.SubjectToX = append(d.conditions(s.SubjectToX, field.X, false), d.conditions(s.Dynamics, field.X, true)...)
	s.SubjectToY = append(d.conditions(s.SubjectToY, field.Y, false), d.conditions(s.Dynamics, field.Y, true)...)
	if s.Callback != nil {
		s.Callback = func(it Iteration) error {
			it.Z = it.Z[:d.n]
			return settings.Callback(it)
		}
	}
	last := new([]float64)
	d.game = &stateView{sharedState: d, game: g, player: field.Y, last: last, x: &stateView{sharedState: d, game: f.Objective[field.X], player: field.X, last: last}}
	return d, nil
}

// seenBy returns a vector like the user's z, with p's copy of the state.
func (d *sharedState) seenBy(p field.Player, v []float64) []float64 {
	seen := slices.Clone(v[:d.n])
	if p == field.Y {
		copy(seen[d.nx-d.k:d.nx], v[d.n:])
	}
	return seen
}

// spread turns a gradient by what p sees, at the start of v, into one by all the variables.
func (d *sharedState) spread(p field.Player, v []float64) {
	if clear(v[d.n:]); p == field.Y {
		copy(v[d.n:], v[d.nx-d.k:d.nx])
		clear(v[d.nx-d.k : d.nx])
	}
}

// conditions returns the list as conditions on p's copy of the state.
func (d *sharedState) conditions(list []Condition, p field.Player, dynamics bool) (seen []Condition) {
	for i, c := range list {
		if bind := c.bind; bind != nil {
			c.bind = func(b *constraint.Block, nx int, z []float64) error {
				given := *b
				if dynamics {
					given.Owner, b.Name = constraint.Both, fmt.Sprintf("the condition Dynamics[%d]", i)
				}
				err := bind(&given, nx, z[:d.n])
				d.wrap(b, given, p)
				return err
			}
		}
		seen = append(seen, c)
	}
	return seen
}

// wrap gives b the functions of a block on the user's z.
func (d *sharedState) wrap(b *constraint.Block, given constraint.Block, p field.Player) {
	b.Differences = given.Differences
	b.Values = func(dst, z []float64) error { return given.Values(dst, d.seenBy(p, z)) }
	b.Gradients = func(z []float64) (sparse.Matrix, error) {
		gradients, err := given.Gradients(d.seenBy(p, z))
		gradients = slices.Clone(gradients)
		for k, g := range gradients {
			state := g.Part(d.nx-d.k, d.nx)
			if len(state.At) > 0 && b.Owner == constraint.Both {
				return nil, errors.New("it reads the state of the Dynamics; give it to one player, in SubjectToX or SubjectToY")
			} else if p == field.Y {
				x, y := g.Part(0, d.nx-d.k), g.Part(d.nx, d.n)
				gradients[k] = sparse.Vector{At: slices.Concat(x.At, y.At, state.Moved(d.n-d.nx+d.k).At), Entries: slices.Concat(x.Entries, y.Entries, state.Entries)}
			}
		}
		return gradients, err
	}
	if given.HessVec != nil {
		b.HessVec = func(dst, z, weights, v []float64) error {
			defer d.spread(p, dst)
			return given.HessVec(dst[:d.n:d.n], d.seenBy(p, z), weights, d.seenBy(p, v))
		}
	}
}

// merge puts a result in the user's variables. It returns an error if that hides a difference between the copies.
func (d *sharedState) merge(r *Result, tolerance float64) error {
	if d.k == 0 {
		return nil
	}
	d.mergeDirection(&r.Certificate)
	copied := r.Z[d.n:]
	r.Z = slices.Clip(r.Z[:d.n])
	for i, x := range r.Z[d.nx-d.k : d.nx] {
		if r.Certificate.Verdict != NotCritical && math.Abs(x-copied[i]) > 100*tolerance*(1+math.Abs(x)) {
			r.Stop, r.Certificate.Verdict = Failed, NotCritical
			return fmt.Errorf("the Dynamics let z[%d] be both %.6g and %.6g; they must determine the last %d of x's variables from the rest of z", d.nx-d.k+i, x, copied[i], d.k)
		}
	}
	return nil
}

func (d *sharedState) mergeDirection(c *Certificate) {
	if d.k > 0 && c.Direction != nil {
		c.Direction = d.seenBy(map[string]field.Player{"y": field.Y}[c.Gainer], c.Direction)
		krylov.Normalise(c.Direction)
	}
}

// stateView is one player's objective on its own copy of the state. y's is the whole game, and has x's.
type stateView struct {
	*sharedState
	game   Game
	player field.Player
	x      *stateView
	// z is the point of this view's last Grad, and last that of either view's, since they may share one game.
	z    []float64
	last *[]float64
}

func (v *stateView) Dims() (nx, ny int) { return v.nx, v.n - v.nx + v.k }
func (v *stateView) XObjective() Game   { return v.x }
func (v *stateView) Precision() float64 { return precisionOf(v.game) }

func (v *stateView) differences() *gradientGame { return differencesOf(v.game) }

func (v *stateView) Grad(dst, z []float64) (float64, error) {
	defer v.spread(v.player, dst)
	v.z = v.seenBy(v.player, z)
	*v.last = v.z
	return v.game.Grad(dst[:v.n:v.n], v.z)
}

func (v *stateView) HessVec(dst, direction []float64) (err error) {
	defer v.spread(v.player, dst)
	if !slices.Equal(*v.last, v.z) {
		*v.last = v.z
		_, err = v.game.Grad(dst[:v.n:v.n], v.z)
	}
	return cmp.Or(err, v.game.HessVec(dst[:v.n:v.n], v.seenBy(v.player, direction)))
}
