package tape

import (
	"slices"

	"github.com/nashgan/nashgan/internal/onnx"
)

// role names one of the three arrays of a trilinear form.
type role int

const (
	roleFilter role = iota
	roleInput
	roleOutput
)

// others returns the other two roles, in order.
func (r role) others() []role {
	return slices.DeleteFunc([]role{roleFilter, roleInput, roleOutput}, func(other role) bool { return other == r })
}

// trilinearForm is a number that is linear in each of three arrays, such as ⟨output, filter·input⟩. Its derivative by
// one array is a bilinear function of the other two, and all derivatives of those functions are again such functions.
// So a convolution, its transpose and its gradient by the filter are one primitive.
type trilinearForm interface {
	// size returns the number of elements of a role's array.
	size(role) int
	// contract records that the derivative by the result's array is added to dst. x holds the
	// arrays of the other roles. A bias is given only where rows allows one.
	contract(r *recorder, dst *accumulator, result role, x [3]*array, bias *array)
	// rows views the result with one bias for each Outer, or is zero if that takes none.
	rows(result role) Block
	// shard returns the form on the window's samples, and the axis of those in each role's array,
	// which is zero for one that is needed whole. It returns nil if the window isn't one of samples.
	shard(result role, w window) (trilinearForm, [3]Block)
	work() work
	// export is contract in ONNX. The operands are in the order of their roles.
	export(e exporter, result role, first, second onnx.Name) onnx.Name
}

// contraction is the derivative of a form by the result's array. Its operands are the other two arrays, and may be followed by a bias.
type contraction struct {
	form   trilinearForm
	result role
}

func (p contraction) work() work  { return p.form.work() }
func (p contraction) rows() Block { return p.form.rows(p.result) }

func (p contraction) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	// to returns the map from arrays in the roles first and second to one in the third.
	to := func(result, first, second role) biasedMap {
		return func(dst *accumulator, terms [4]*array, bias *array) {
			for i := 0; i < len(terms) && terms[i] != nil; i, bias = i+2, nil {
				var x [3]*array
				x[first], x[second] = terms[i], terms[i+1]
				p.form.contract(r, dst, result, x, bias)
			}
		}
	}
	a, b := p.result.others()[0], p.result.others()[1]
	return r.layer(y, xs, p.rows(), to(p.result, a, b), to(a, b, p.result).unbiased, to(b, a, p.result).unbiased)
}

func (p contraction) gradient(b *Builder, y Value, i int, g Value) Value {
	if i == 2 {
		return b.Sum(g, p.rows())
	}
	var x [3]Value
	roles, args := p.result.others(), b.nodes[y].args
	x[roles[0]], x[roles[1]], x[p.result] = args[0], args[1], g
	rest := roles[i].others()
	return b.contract(p.form, roles[i], x[rest[0]], x[rest[1]])
}

func (p contraction) shard(s *sharder, n node, w window) Value {
	form, axes := p.form.shard(p.result, w)
	if form == nil {
		return none
	}
	args := slices.Clone(n.args)
	for i, x := range args {
		if i < 2 && axes[p.result.others()[i]] != (Block{}) {
			args[i] = s.slice(x, axes[p.result.others()[i]])
		} else {
			args[i] = s.whole(x)
		}
	}
	return s.push(contraction{form, p.result}, w.size(), args...)
}

// contract returns the array in the result's role from the other two, which are in the order of their roles.
func (b *Builder) contract(form trilinearForm, result role, first, second Value) Value {
	return b.push(contraction{form, result}, form.size(result), first, second)
}
