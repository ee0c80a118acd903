package hvp

import (
	"cmp"
	"errors"
	"slices"

	"github.com/nashgan/nashgan/hvp/internal/tape"
	"github.com/nashgan/nashgan/internal/residual"
)

// FindResiduals returns the residuals through which the players meet, as optim.Residuals, or nil if f has no such form.
// They are computed in float64, from the values of the inputs' nodes and the game's draw. docs/residuals.md lists the forms.
func (g *Game) FindResiduals() residual.Residuals {
	p := g.program
	if len(p.fallbacks)+len(p.statistics) > 0 {
		return nil
	}
	tapes := p.tape.Residuals(p.values[0], tape.Options{Threads: p.threads, ParamsOfX: p.paramsOfX})
	if tapes == nil {
		return nil
	}
	return &residuals{program: p, tapes: tapes, nx: g.nx, values: make([]float64, tapes.Rows+1)}
}

type residuals struct {
	program *program
	tapes   *tape.Residuals
	nx      int
	values  []float64
}

func (r *residuals) Form() residual.Form { return r.tapes.Form }

// forward runs another tape on the game's inputs.
func (r *residuals) forward(t tape.Tape, dst, z []float64) error {
	if slices.ContainsFunc(r.program.inputs, func(in *input) bool { return in.bound }) {
		return errors.New("hvp: the residuals can't see what Bind has copied; give the inputs their values with gorgonia.Let")
	}
	p := *r.program
	p.compiled = t
	return p.forward(dst, z)
}

func (r *residuals) At(dst, x []float64) (objective float64, err error) {
	if err := cmp.Or(checkLength("dst", dst, r.tapes.Rows), checkLength("x", x, r.nx)); err != nil {
		return 0, err
	}
	err = r.forward(r.tapes.Values, r.values, x)
	return r.values[copy(dst, r.values)], err
}

func (r *residuals) Jacobian(dst, x []float64) error {
	j := r.tapes.Jacobian
	if j == nil {
		return errors.New("hvp: the residuals' Jacobian is too large to form; take products with HessVec")
	}
	if err := cmp.Or(checkLength("dst", dst, r.tapes.Rows*r.nx), checkLength("x", x, r.nx)); err != nil {
		return err
	}
	clear(dst)
	for sweep := range j.Sweeps {
		j.Pick(sweep)
		if err := r.forward(j.Tape, j.Swept, x); err != nil {
			return err
		}
		j.Gather(dst, sweep)
	}
	return nil
}

func (r *residuals) Grad(dst, z []float64) (f float64, err error) {
	if err := r.checkLengths(dst, z); err != nil {
		return 0, err
	}
	if err := r.forward(r.tapes.Lagrangian, r.values[:1], z); err != nil {
		return 0, err
	}
	r.tapes.Lagrangian.Gradient(dst)
	return r.values[0], nil
}

func (r *residuals) HessVec(dst, v []float64) error {
	if err := r.checkLengths(dst, v); err != nil {
		return err
	}
	r.tapes.Lagrangian.HessVec(dst, v)
	return nil
}

func (r *residuals) checkLengths(dst, z []float64) error {
	return cmp.Or(checkLength("dst", dst, r.nx+r.tapes.Rows), checkLength("the vector", z, r.nx+r.tapes.Rows))
}
