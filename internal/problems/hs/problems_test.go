// Package hs holds test problems of Hock and Schittkowski, and plays them as games.
package hs

import (
	_ "embed"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"math"
	"slices"
	"strconv"
	"strings"

	hd "gonum.org/v1/gonum/num/hyperdual"

	"github.com/nashgan/nashgan/optim"
)

//go:embed problems.txt
var table string

type formula func(v []hd.Number) hd.Number

// Problem is to minimise an objective, subject to bounds, equalities c = 0 and inequalities c ≤ 0.
type Problem struct {
	Number  int
	Start   []float64
	Optimum float64

	objective                formula
	equalities, inequalities []formula
	lower, upper             []float64
}

// All returns the problems in problems.txt. It panics if that file is malformed.
func All() (problems []Problem) {
	for line := range strings.Lines(table) {
		if line[0] != '#' {
			problems = append(problems, parse(line))
		}
	}
	return problems
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func number(s string) float64 { return must(strconv.ParseFloat(strings.TrimSpace(s), 64)) }

func parse(line string) Problem {
	fields := strings.Split(line, "|")
	p := Problem{Number: int(number(fields[0])), Optimum: number(fields[2]), objective: compile(must(parser.ParseExpr(fields[3])))}
	for _, s := range strings.Fields(fields[1]) {
		p.Start, p.lower, p.upper = append(p.Start, number(s)), append(p.lower, math.Inf(-1)), append(p.upper, math.Inf(1))
	}
	for text := range strings.SplitSeq(fields[4], ";") {
		if bound := strings.Split(text, " <= "); len(bound) == 3 {
			for i := range p.Start {
				if bound[1] == "_" || int(bound[1][0]-'a') == i {
					p.lower[i], p.upper[i] = number(bound[0]), number(bound[2])
				}
			}
			continue
		}
		e := must(parser.ParseExpr(text)).(*ast.BinaryExpr)
		difference := &ast.BinaryExpr{X: e.X, Op: token.SUB, Y: e.Y}
		if e.Op == token.GEQ {
			difference.X, difference.Y = e.Y, e.X
		}
		if e.Op == token.EQL {
			p.equalities = append(p.equalities, compile(difference))
		} else {
			p.inequalities = append(p.inequalities, compile(difference))
		}
	}
	return p
}

func constant(x float64) formula { return func([]hd.Number) hd.Number { return hd.Number{Real: x} } }

// power multiplies out a whole exponent, since gonum's PowReal moves a base of zero.
func power(base hd.Number, exponent float64) hd.Number {
	if exponent != math.Trunc(exponent) || exponent < 1 {
		return hd.PowReal(base, exponent)
	}
	product := base
	for range int(exponent) - 1 {
		product = hd.Mul(product, base)
	}
	return product
}

func compile(e ast.Expr) formula {
	switch e := e.(type) {
	case *ast.BasicLit:
		return constant(number(e.Value))
	case *ast.ParenExpr:
		return compile(e.X)
	case *ast.Ident:
		if e.Name == "pi" {
			return constant(math.Pi)
		}
		return func(v []hd.Number) hd.Number { return v[e.Name[0]-'a'] }
	case *ast.UnaryExpr:
		x := compile(e.X)
		return func(v []hd.Number) hd.Number { return hd.Scale(-1, x(v)) }
	case *ast.BinaryExpr:
		x, y, op := compile(e.X), compile(e.Y), map[token.Token]func(a, b hd.Number) hd.Number{
			token.ADD: hd.Add, token.SUB: hd.Sub, token.MUL: hd.Mul, token.QUO: func(a, b hd.Number) hd.Number { return hd.Mul(a, hd.Inv(b)) },
		}[e.Op]
		return func(v []hd.Number) hd.Number { return op(x(v), y(v)) }
	case *ast.CallExpr:
		x, last := compile(e.Args[0]), compile(e.Args[len(e.Args)-1])
		f := map[string]func(hd.Number) hd.Number{
			"sin": hd.Sin, "cos": hd.Cos, "exp": hd.Exp, "log": hd.Log, "sqrt": hd.Sqrt,
			"sq":  func(a hd.Number) hd.Number { return hd.Mul(a, a) },
			"pow": func(a hd.Number) hd.Number { return power(a, last(nil).Real) },
		}[e.Fun.(*ast.Ident).Name]
		return func(v []hd.Number) hd.Number { return f(x(v)) }
	}
	panic(fmt.Sprintf("hs: a formula has a %T", e))
}

// conditions returns p's constraints, on the variables that own picks.
func (p Problem) conditions(own func(x, y []hd.Number) []hd.Number) []optim.Condition {
	each := func(formulas []formula) func(dst, x, y []hd.Number) {
		return func(dst, x, y []hd.Number) {
			for k, c := range formulas {
				dst[k] = c(own(x, y))
			}
		}
	}
	return []optim.Condition{optim.Equalities(len(p.equalities), each(p.equalities)), optim.Inequalities(len(p.inequalities), each(p.inequalities))}
}

// Game returns the game in which x solves p and y solves q, with its start. Either may be the zero Problem.
func Game(p, q Problem) (optim.Game, []float64, *optim.Settings) {
	game := optim.FromHyperdual(len(p.Start), len(q.Start), func(x, y []hd.Number) (f hd.Number) {
		if len(x) > 0 {
			f = p.objective(x)
		}
		if len(y) > 0 {
			f = hd.Sub(f, q.objective(y))
		}
		return f
	})
	return game, slices.Concat(p.Start, q.Start), &optim.Settings{
		SetX: optim.Box(p.lower, p.upper), SubjectToX: p.conditions(func(x, _ []hd.Number) []hd.Number { return x }),
		SetY: optim.Box(q.lower, q.upper), SubjectToY: q.conditions(func(_, y []hd.Number) []hd.Number { return y }),
	}
}

// Judge returns the objective at v, and whether v is feasible and as good as the published optimum, to five digits.
func (p Problem) Judge(v []float64) (value float64, optimal bool) {
	at, violation := make([]hd.Number, len(v)), 0.0
	for i, x := range v {
		at[i].Real, violation = x, max(violation, p.lower[i]-x, x-p.upper[i])
	}
	for _, c := range p.equalities {
		violation = max(violation, math.Abs(c(at).Real))
	}
	for _, c := range p.inequalities {
		violation = max(violation, c(at).Real)
	}
	value = p.objective(at).Real
	return value, violation <= 1e-6 && value <= p.Optimum+1e-5*max(1, math.Abs(p.Optimum))
}
