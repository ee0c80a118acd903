package rules

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/internal/residual"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/krylov"
	"github.com/nashgan/nashgan/optim/internal/linear"
)

// Forming a Lagrangian's H takes a product for each variable. Beyond this many, CG takes fewer.
const mostToForm = 1024

// gaussSystem solves (AᵀA + H + damping·I)·d = −(Aᵀρ + g), where A is the Jacobian of the scaled residuals ρ. Only a Lagrangian
// has g and H, the derivatives of its terms that aren't squares. It factors the smaller of AᵀA and A·Aᵀ, or else runs CG.
type gaussSystem struct {
	field     *field.Field
	residuals residual.Residuals
	kernels   *simd.Kernels[float64]
	// There are so many residuals, of which the first are constraints. root scales those.
	rows, constraints int
	root, damping     float64
	// g is zero but in a Lagrangian.
	g []float64
	// transposed is Aᵀ. It and gram are nil if the system is matrix-free.
	transposed            []float64
	gram                  *linear.Gram
	inRowSpace, objective bool
	// in and out are like the (x, u) of the residuals' products.
	in, out, image, unit []float64
	// cg is nil unless the system is matrix-free. solves counts its iterations, or the solves.
	cg     *sketchedCG
	solves int
}

func newGaussSystem(f *field.Field, form residual.Form) *gaussSystem {
	m, n := form.Rows, f.NX
	s := &gaussSystem{
		field: f, residuals: f.Residuals, kernels: simd.Best64(), rows: m, objective: form.Objective, inRowSpace: m < n && !form.Constrained,
		unit: make([]float64, n), g: make([]float64, n), in: make([]float64, n+m), out: make([]float64, n+m), image: make([]float64, m),
	}
	order := n
	if form.Constrained {
		s.constraints = f.N - n
	} else if s.inRowSpace {
		order = m
	}
	if form.Dense && (!form.Constrained || n <= mostToForm) {
		s.transposed, s.gram = simd.Make[float64](n*m), linear.NewGram(order)
	} else {
		s.cg = newSketchedCG(s)
	}
	return s
}

// expand moves the products, and g, to z.
func (s *gaussSystem) expand(z []float64) {
	if clear(s.in[copy(s.in, z[:s.field.NX+s.constraints]):]); s.field.Err == nil {
		_, err := s.residuals.Grad(s.out, s.in)
		s.field.Fail(err)
		copy(s.g, s.out)
	}
}

// product returns the two parts of the residuals' product with (d, u): H·d + Aᵀu, and A·d. Either may be nil.
func (s *gaussSystem) product(d, u []float64) (ofX, ofRows []float64) {
	n := s.field.NX
	clear(s.in)
	copy(s.in, d)
	copy(s.in[n:], u)
	floats.Scale(s.root, s.in[n:][:s.constraints])
	if s.field.Err == nil {
		s.field.Products++
		s.field.Fail(s.residuals.HessVec(s.out, s.in))
	}
	floats.Scale(s.root, s.out[n:][:s.constraints])
	return s.out[:n], s.out[n:]
}

// linearize moves the system to z.
func (s *gaussSystem) linearize(z []float64, root float64) {
	n := s.field.NX
	if s.root = root; s.gram == nil || s.constraints > 0 {
		s.expand(z)
	}
	if s.gram == nil {
		s.cg.sketch()
		return
	}
	if s.field.Err != nil {
		return
	}
	s.field.Fail(s.residuals.Jacobian(s.transposed, z[:n]))
	for j := 0; s.constraints > 0 && j < n; j++ {
		floats.Scale(root, s.transposed[j*s.rows:][:s.constraints])
	}
	s.gram.Set(s.transposed, s.inRowSpace)
	hasH := s.objective || krylov.Norm(z[n:][:s.constraints]) > 0
	for j := 0; hasH && j < n; j++ {
		s.unit[j] = 1
		column, _ := s.product(s.unit, nil)
		s.unit[j] = 0
		s.gram.AddColumn(j, column)
	}
}

// times writes A·d.
func (s *gaussSystem) times(dst, d []float64) {
	if s.gram == nil {
		_, image := s.product(d, nil)
		copy(dst, image)
		return
	}
	clear(dst)
	for j, element := range d {
		s.kernels.Scale(dst, s.transposed[j*s.rows:], element, true)
	}
}

// timesT writes Aᵀ·u.
func (s *gaussSystem) timesT(dst, u []float64) {
	if s.gram == nil {
		image, _ := s.product(nil, u)
		copy(dst, image)
		return
	}
	for j := range dst {
		dst[j] = simd.Dot(u, s.transposed[j*s.rows:])
	}
}

// damp prepares solve, and reports whether the damping is enough for that.
func (s *gaussSystem) damp(damping float64) bool {
	if s.damping = damping; s.gram == nil {
		return s.cg.damp()
	}
	return s.gram.Factor(damping)
}

// solve writes d. CG starts from the d that it is given, and fails if the damping turns out too small.
func (s *gaussSystem) solve(d, rho []float64) bool {
	switch {
	case s.gram == nil:
		return s.cg.solve(d, rho)
	case s.inRowSpace:
		floats.ScaleTo(s.image, -1, rho)
		s.gram.Solve(s.image)
		s.timesT(d, s.image)
	default:
		s.timesT(d, rho)
		simd.Combine(d, -1, d, -1, s.g)
		s.gram.Solve(d)
	}
	s.solves++
	return true
}
