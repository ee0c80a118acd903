package hvp

import (
	"math"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/hvp/internal/tape"
)

func (l *lowering) elementwiseRules() map[string]rule {
	b := &l.tape
	rules := map[string]rule{
		"+": l.binary(b.Add), "-": l.binary(l.sub), "⊙": l.binary(b.Mul), "÷": l.binary(b.Div), "^": l.binary(b.Pow),
		"maxBetween": l.binary(l.larger),
		"minBetween": l.binary(func(x, y tape.Value) tape.Value { return l.neg(l.larger(l.neg(x), l.neg(y))) }),
		"neg":        unary(l.neg),
		"ln":         l.log,
		"log2":       unary(func(x tape.Value) tape.Value { return b.Scale(b.Apply(tape.Log, x), math.Log2E) }),
		"abs":        unary(func(x tape.Value) tape.Value { return b.Ramp(x, tape.BySign{-1, 0, 1}) }),
		"sign": unary(func(x tape.Value) tape.Value {
			return b.Compare(x, b.Fill(0, b.Size(x)), tape.BySign{-1, 0, 1})
		}),
		"floor": unary(func(x tape.Value) tape.Value { return b.Detached(tape.Floor, x) }),
		"ceil":  unary(func(x tape.Value) tape.Value { return b.Detached(tape.Ceil, x) }),
	}
	for name, f := range map[string]tape.Function{
		"tanh": tape.Tanh, "sigmoid": tape.Sigmoid, "softplus": tape.Softplus,
		"square": tape.Square, "cube": tape.Cube, "sqrt": tape.Sqrt, "inv": tape.Inverse, "invSqrt": tape.InverseSqrt,
		"exp": tape.Exp, "expm1": tape.Expm1, "log1p": tape.Log1p, "sin": tape.Sin, "cos": tape.Cos,
	} {
		rules[name] = unary(func(x tape.Value) tape.Value { return b.Apply(f, x) })
	}
	for name, outcomes := range map[string]tape.BySign{
		"<": {1, 0, 0}, "<=": {1, 1, 0}, "==": {0, 1, 0}, "!=": {1, 0, 1}, ">=": {0, 1, 1}, ">": {0, 0, 1},
	} {
		rules[name] = l.binary(func(x, y tape.Value) tape.Value { return b.Compare(x, y, outcomes) })
	}
	return rules
}

func unary(f func(tape.Value) tape.Value) rule {
	return func(_ *gorgonia.Node, args []operand) (operand, error) {
		return args[0].with(f(args[0].value)), nil
	}
}

func (l *lowering) binary(f func(x, y tape.Value) tape.Value) rule {
	return func(_ *gorgonia.Node, args []operand) (operand, error) {
		x, y := args[0], args[1]
		switch {
		case sizeOf(y.shape) == 1:
			return x.with(f(x.value, l.fill(y.value, sizeOf(x.shape)))), nil
		case sizeOf(x.shape) == 1:
			return y.with(f(l.fill(x.value, sizeOf(y.shape)), y.value)), nil
		case !slices.Equal(squeeze(x.shape), squeeze(y.shape)):
			return operand{}, mismatch(x, y)
		}
		flipped := slices.Equal(x.shape, y.shape) && l.flips(x.shape, x, y)
		return operand{value: f(l.stored(x, flipped), l.stored(y, flipped)), flipped: flipped}, nil
	}
}

// log takes log Σ eˣ, log(1 − sigmoid x) and log(1 + eˣ) as one op each, which stays finite for a large x.
func (l *lowering) log(n *gorgonia.Node, args []operand) (operand, error) {
	b, inner := &l.tape, children(n)[0]
	kids := children(inner)
	// The shortcuts would pass by a node that a gradient is taken by.
	if l.targets[inner] || slices.ContainsFunc(kids, func(kid *gorgonia.Node) bool { return l.targets[kid] }) {
		return args[0].with(b.Apply(tape.Log, args[0].value)), nil
	}
	if x := descend(inner, "sumOp", "exp"); x != nil {
		return reduce(l.logSumExp, inner, l.done[x]), nil
	}
	if opName(inner) == "-" && isOne(kids[0]) && opName(kids[1]) == "sigmoid" {
		x := l.done[children(kids[1])[0]]
		return x.with(l.neg(b.Apply(tape.Softplus, x.value))), nil
	}
	for i, kid := range kids {
		if opName(inner) == "+" && isOne(kids[1-i]) && opName(kid) == "exp" {
			x := l.done[children(kid)[0]]
			return x.with(b.Apply(tape.Softplus, x.value)), nil
		}
	}
	return args[0].with(b.Apply(tape.Log, args[0].value)), nil
}

func isOne(n *gorgonia.Node) bool {
	c, isConstant := constantOf(n)
	return isConstant && c == 1
}

// constantOf returns the number that n is, if it is a scalar constant.
func constantOf(n *gorgonia.Node) (c float64, ok bool) {
	var value [1]float64
	ok = opName(n) == "constantScalar" && newVariable(n).read(value[:], n.Value()) == nil
	return value[0], ok
}

// fill repeats a single number.
func (l *lowering) fill(x tape.Value, size int) tape.Value {
	return l.tape.Broadcast(x, tape.Block{Outer: 1, Count: size, Inner: 1})
}

func (l *lowering) neg(x tape.Value) tape.Value { return l.tape.Scale(x, -1) }

func (l *lowering) sub(x, y tape.Value) tape.Value { return l.tape.Add(x, l.neg(y)) }

func (l *lowering) larger(x, y tape.Value) tape.Value {
	return l.tape.Max(l.tape.Concat(1, x, y), tape.Block{Outer: 1, Count: 2, Inner: l.tape.Size(x)})
}
