package tape

import (
	"math"
	"slices"

	"github.com/nashgan/nashgan/internal/residual"
)

// Residuals has the tapes of a result that [Builder.Residuals] has taken apart. They compute in float64, and take the source's inputs.
type Residuals struct {
	residual.Form
	// Values gives the residuals and then the objective, from x. Lagrangian is objective + uᵀ·residuals, of z = (x, u).
	Values, Lagrangian Tape
	// Jacobian is nil unless the form is Dense.
	Jacobian *Jacobian
}

// Residuals finds where the players meet in the scalar result. It returns nil unless that is
// through residuals of x alone, which are squared or multiplied by outputs of y alone.
func (b *Builder) Residuals(result Value, o Options) *Residuals {
	t := newTerms(b, o.ParamsOfX)
	if !t.collect(result) {
		return nil
	}
	form, rows, objective := t.assemble()
	if rows == none {
		return nil
	}
	// From here on y has no part.
	for _, y := range t.ofY {
		t.nodes[y].leaf = &leaf{origin: y}
	}
	o.Float32, o.ForwardOnly = false, true
	r := &Residuals{Form: form, Values: t.Compile(t.Concat(1, rows, objective), o), Jacobian: t.newJacobian(rows, o)}
	r.Dense, o.ForwardOnly = r.Jacobian != nil, false
	r.Lagrangian = t.Compile(t.Add(objective, t.total(t.Mul(t.Param(form.Rows), rows))), o)
	return r
}

// sources says what a value depends on.
type sources uint8

const (
	onX sources = 1 << iota
	onY
)

// share is the term ⟨cofactor, value⟩ of the result. weight is the product of the constant factors in the cofactor.
type share struct {
	value, cofactor Value
	weight          float64
}

// terms sorts the terms of a result. It adds steps to a copy of the program.
type terms struct {
	Builder
	ofY     []Value
	sources []sources
	shares  map[Value]share
	// The cofactors of y's own parameters, and of its other outputs, are residuals.
	multipliers, outputs []share
	// squares has the residuals that are squared, rest x's other terms, and penalized the outputs of y that are squared.
	squares, rest, penalized []Value
}

func newTerms(b *Builder, paramsOfX int) *terms {
	t := &terms{Builder: Builder{slices.Clone(b.nodes)}, shares: map[Value]share{}}
	for v := range Value(len(b.nodes)) {
		if b.IsParam(v) {
			t.ofY = append(t.ofY, v)
		}
	}
	t.ofY = t.ofY[paramsOfX:]
	return t
}

// on returns the players that v depends on, with derivatives or without.
func (t *terms) on(v Value) sources {
	for next := Value(len(t.sources)); next <= v; next++ {
		var s sources
		if slices.Contains(t.ofY, next) {
			s = onY
		} else if t.IsParam(next) {
			s = onX
		}
		for _, arg := range t.nodes[next].args {
			s |= t.sources[arg]
		}
		t.sources = append(t.sources, s)
	}
	return t.sources[v]
}

func (b *Builder) total(v Value) Value { return b.Sum(v, Block{1, b.Size(v), 1}) }

// collect follows the linear steps down from the result. It fails at a term in which the players meet in another way.
func (t *terms) collect(result Value) bool {
	t.shares[result] = share{result, t.Constant(1), 1}
	for v := result; v >= 0; v-- {
		s, isReached := t.shares[v]
		if !isReached || t.on(v)|t.on(s.cofactor) == 0 || t.passOn(s) {
			continue
		}
		base, factor := t.squared(s)
		switch on := t.on(v); {
		case on == onX|onY:
			return false
		case on == onY && base != none && s.weight < 0:
			t.penalized = append(t.penalized, base)
		case on == onY && t.IsParam(v):
			t.multipliers = append(t.multipliers, s)
		case on == onY:
			t.outputs = append(t.outputs, s)
		case base != none && s.weight > 0:
			t.squares = append(t.squares, t.Mul(t.Apply(Sqrt, t.Scale(factor, 2)), base))
		default:
			t.rest = append(t.rest, t.total(t.Mul(s.cofactor, v)))
		}
	}
	return true
}

// passOn hands a share to the operands that its value is linear in, if there are such. Of two factors, that is y's.
func (t *terms) passOn(s share) bool {
	n, other := t.nodes[s.value], -1
	switch op := n.op.(type) {
	case scale:
		s.weight *= op.factor
	case sum, broadcast, transpose, *move:
	case lookup:
		other = 1
	case mul, product:
		first, second := t.on(n.args[0]), t.on(n.args[1])
		switch {
		case second == 0, first&onY > second&onY:
			other = 1
		case first == 0, first&onY < second&onY:
			other = 0
		default:
			return false
		}
	case pointwise:
		// The square of a norm is a sum of squares.
		root := t.nodes[n.args[0]]
		if op.function != Square || root.op != (pointwise{function: Sqrt}) {
			return false
		}
		t.give(share{root.args[0], s.cofactor, s.weight})
		return true
	default:
		return false
	}
	for i, arg := range n.args {
		if i != other {
			t.give(share{arg, n.op.gradient(&t.Builder, s.value, i, s.cofactor), s.weight})
		}
	}
	return true
}

func (t *terms) give(s share) {
	if earlier, ok := t.shares[s.value]; ok {
		s.cofactor = t.Add(earlier.cofactor, s.cofactor)
		if math.Abs(earlier.weight) >= math.Abs(s.weight) {
			s.weight = earlier.weight
		}
	}
	t.shares[s.value] = s
}

// squared writes a share as ⟨factor, base²⟩ with a factor that no player moves, or returns none.
func (t *terms) squared(s share) (base, factor Value) {
	n, factor := t.nodes[s.value], s.cofactor
	if t.on(factor) != 0 {
		return none, none
	}
	switch op := n.op.(type) {
	case pointwise:
		if op.function == Square {
			return n.args[0], factor
		}
	case product:
		if n.size == 1 && len(n.args) == 2 && n.args[0] == n.args[1] {
			return n.args[0], t.Broadcast(factor, Block{1, op.K, 1})
		}
	case mul:
		first, factor := t.peel(n.args[0], factor)
		if second, factor := t.peel(n.args[1], factor); first == second {
			return first, factor
		}
	}
	return none, none
}

// peel moves v's own factors that no player moves into factor.
func (t *terms) peel(v, factor Value) (base, all Value) {
	n := t.nodes[v]
	switch op := n.op.(type) {
	case scale:
		if len(n.args) == 1 {
			return t.peel(n.args[0], t.Scale(factor, op.factor))
		}
	case mul:
		if i := slices.IndexFunc(n.args, func(arg Value) bool { return t.on(arg) == 0 }); i >= 0 {
			return t.peel(n.args[1-i], t.Mul(factor, n.args[i]))
		}
	}
	return v, factor
}

// assemble returns all residuals in a row, or none if the terms make no game of residuals.
func (t *terms) assemble() (form residual.Form, rows, objective Value) {
	var parts []Value
	form.Objective = len(t.rest) > 0
	form.Constrained = len(t.multipliers) > 0 && len(t.outputs)+len(t.penalized) == 0 && len(t.squares)+len(t.rest) > 0
	switch {
	case form.Constrained:
		parts = mapped(t.ofY, func(y Value) Value {
			return remember(t.shares, y, func() share { return share{cofactor: t.Fill(0, t.Size(y))} }).cofactor
		})
	case form.Objective, len(t.penalized) > 0 && len(t.outputs) == 0:
		return form, none, none
	case len(t.multipliers)+len(t.outputs) > 0:
		if form.Bets = t.bets(); form.Bets == nil {
			return form, none, none
		}
		for _, s := range slices.Concat(t.multipliers, t.outputs) {
			// In the Gram metric of y's outputs, a term weight·output·r counts as weight·r².
			parts = append(parts, t.Scale(t.withoutPadding(s.cofactor), 1/math.Sqrt(math.Abs(s.weight))))
		}
	}
	if parts = append(parts, t.squares...); !slices.ContainsFunc(parts, t.Varies) {
		return form, none, none
	}
	rows, objective = t.Concat(1, parts...), t.Constant(0)
	for _, term := range t.rest {
		objective = t.Add(objective, term)
	}
	form.Rows = t.Size(rows)
	return form, rows, objective
}

// bets returns the variables of y that make all its outputs zero. It returns nil if there are none, or if y is a critic
// that sees none of the data that its residuals come from, as with instruments: that one doesn't ask them to vanish.
func (t *terms) bets() (bets []int) {
	if len(t.outputs) > 0 && !slices.ContainsFunc(t.outputs, t.seesItsData) {
		return nil
	}
	zeroed := map[Value]bool{}
	for _, v := range append(mapped(slices.Concat(t.multipliers, t.outputs), func(s share) Value { return s.value }), t.penalized...) {
		params, ok := t.zeroing(v)
		if !ok {
			return nil
		}
		for _, p := range params {
			zeroed[p] = true
		}
	}
	at := 0
	for _, y := range t.ofY {
		for i := 0; zeroed[y] && i < t.Size(y); i++ {
			bets = append(bets, at+i)
		}
		at += t.Size(y)
	}
	return bets
}

func (t *terms) seesItsData(s share) bool {
	seen, used := t.Needed(s.value), t.Needed(s.cofactor)
	for v, n := range t.nodes {
		if n.leaf != nil && n.size > 1 && seen[v] && used[v] {
			return true
		}
	}
	return false
}

// zeroing returns parameters that make v zero when they are. In a net, those are the last layer's.
func (t *terms) zeroing(v Value) (params []Value, ok bool) {
	n := t.nodes[v]
	addends := n.args
	switch op := n.op.(type) {
	case nil:
		return []Value{v}, t.IsParam(v)
	case scale, sum, broadcast, transpose, *move:
	case pointwise:
		if op.function != Tanh && op.function != Sin {
			return nil, false
		}
	case mul, product:
		if params, ok = t.zeroing(n.args[0]); !ok {
			params, ok = t.zeroing(n.args[1])
		}
		if addends = n.args[2:]; !ok {
			return nil, false
		}
	default:
		return nil, false
	}
	for _, addend := range addends {
		more, ok := t.zeroing(addend)
		if !ok {
			return nil, false
		}
		params = append(params, more...)
	}
	return params, true
}

// withoutPadding drops the zeros that stand for outputs which the result doesn't use.
func (t *terms) withoutPadding(v Value) Value {
	var index []int
	for i, isFilled := range t.filled(v) {
		if isFilled {
			index = append(index, i)
		}
	}
	return t.Gather(v, index, 1)
}

func (t *terms) filled(v Value) []bool {
	n := t.nodes[v]
	switch n.op.(type) {
	case scale, transpose, *move:
		filled := make([]bool, n.size)
		for i, arg := range n.args {
			from := t.filled(arg)
			t.eachLink(v, i, func(out, in int) { filled[out] = filled[out] || from[in] })
		}
		return filled
	}
	return slices.Repeat([]bool{true}, n.size)
}
