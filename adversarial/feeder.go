package adversarial

import (
	"fmt"
	"hash/maphash"
	"slices"
	"strconv"
	"strings"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/internal/compiled"
	"github.com/nashgan/nashgan/internal/merging"
)

// batchedGame is a game on the user's batches, and on the draws of the graph's random nodes.
type batchedGame struct {
	compiled.Game
	feeder *feeder
}

func (g batchedGame) Draw(step, slot int) error {
	g.Redraw(step, slot)
	return g.feeder.draw(step, slot)
}

// feeder calls a batch function, which may be nil. It watches the inputs, since
// a dropped error of gorgonia.Let would leave the batch before in a node.
type feeder struct {
	batches Batches
	inputs  []*input
	// unwatched has the inputs that are held on purpose, and those of an InstanceNoise.
	unwatched gorgonia.Nodes
	seed      maphash.Seed
	// mayIdle allows a function that changes no input. idle counts such calls in a row, up to patience.
	mayIdle        bool
	idle, patience int
	// writesOneBatch says that the only change so far was written in place. That has no error to drop, and is how a data set of one batch looks.
	writesOneBatch bool
}

// firstPatience lets the first call write what the nodes were made with.
const firstPatience = 2

// input is a leaf that can take a batch, and what the batch function has done to it.
type input struct {
	node *gorgonia.Node
	// checksum is of its numbers after the last call, and changed says whether that call gave it a value or other numbers.
	checksum       uint64
	known, changed bool
	// during is its value as a call starts, which may stand in for own.
	own, during gorgonia.Value
	// given and missed say whether a call has used Let on it, and whether one hasn't: in slot 0, and in the others.
	given, missed [2]bool
	// steps counts those in which Let was used on it, the last of which was lastStep.
	steps, lastStep int
}

func newFeeder(batches Batches, graph *gorgonia.ExprGraph, weights gorgonia.Nodes) *feeder {
	f := &feeder{batches: batches, seed: maphash.MakeSeed(), patience: firstPatience}
	for _, n := range graph.AllNodes() {
		switch {
		case !n.IsVar() || slices.Contains(weights, n):
		case merging.IsRepeated(n) || strings.HasSuffix(n.Name(), noiseName):
			f.unwatched = append(f.unwatched, n)
		default:
			f.inputs = append(f.inputs, &input{node: n})
		}
	}
	return f
}

func (f *feeder) draw(step, slot int) error {
	if f.batches == nil {
		return nil
	}
	kind := min(slot, 1)
	for _, in := range f.inputs {
		in.watch(f.seed, kind)
	}
	err := f.call(step, slot)
	for _, in := range f.inputs {
		if stale := in.review(f.seed, step, kind, err == nil); err == nil {
			err = stale
		}
	}
	f.idle++
	if slices.ContainsFunc(f.inputs, func(in *input) bool { return in.changed }) {
		f.writesOneBatch = f.patience == firstPatience && !slices.ContainsFunc(f.inputs, func(in *input) bool { return in.steps > 0 })
		// From now on a batch may repeat by chance, or be held for both slots.
		f.idle, f.patience = 0, 32
	}
	if f.idle == f.patience {
		f.mayIdle = f.mayIdle || slices.ContainsFunc(f.unwatched, merging.IsRepeated)
	}
	if err == nil && f.idle >= f.patience && !f.mayIdle && !f.writesOneBatch {
		err = fmt.Errorf("it has changed no input in %d calls; %s; pass nil in its place if the inputs hold all the data", f.idle, staleCure)
	}
	if err != nil {
		return fmt.Errorf("the batch function, called with (%d, %d): %w", step, slot, f.explainShape(err))
	}
	return nil
}

const staleCure = "return the error of gorgonia.Let, which fails on a batch of another shape or dtype; mark an input that is held on purpose with hvp.Repeated(node)"

// call turns the batch function's panic into an error.
func (f *feeder) call(step, slot int) (err error) {
	defer func() {
		// gorgonia.Must panics with an error, which deserves the same help as one that is returned.
		switch cause := recover().(type) {
		case nil:
		case error:
			err = fmt.Errorf("panic: %w", cause)
		default:
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return f.batches(step, slot)
}

// watch prepares for a call. Another view of the node's memory stands in for its tensor, so that a Let shows even if it gives the same tensor again.
func (in *input) watch(seed maphash.Seed, kind int) {
	if !in.known {
		in.checksum, in.known = checksum(seed, in.node.Value()), true
	}
	in.own = in.node.Value()
	if dense, isDense := in.own.(*tensor.Dense); isDense && dense != nil && !in.missed[kind] {
		_ = gorgonia.Let(in.node, dense.ShallowClone()) // If the value doesn't fit, the gradient says so.
	}
	in.during = in.node.Value()
}

// review follows a call. If that succeeded, it refuses an input that has got a batch by Let each time, and none now.
func (in *input) review(seed maphash.Seed, step, kind int, succeeded bool) error {
	given, before := in.node.Value() != in.during, in.checksum
	if !given && in.during != in.own {
		_ = gorgonia.Let(in.node, in.own) // Its stand-in fitted.
	}
	in.checksum = checksum(seed, in.node.Value())
	in.changed = given || in.checksum != before
	switch {
	case !succeeded:
	case given:
		if in.steps == 0 || step != in.lastStep {
			in.steps++
		}
		in.given[kind], in.lastStep = true, step
	// A scalar is a schedule's, which may end. One step is no habit: a batch may be held for several.
	case !in.changed && in.given[kind] && !in.missed[kind] && in.steps > 1 && !in.node.IsScalar():
		return fmt.Errorf("node %q has had a new batch in every call, but now keeps the one before; %s", in.node.Name(), staleCure)
	default:
		in.missed[kind] = true
	}
	return nil
}

func checksum(seed maphash.Seed, value gorgonia.Value) uint64 {
	switch v := value.(type) {
	case *gorgonia.F32:
		return maphash.Comparable(seed, *v)
	case *gorgonia.F64:
		return maphash.Comparable(seed, *v)
	case *tensor.Dense:
		if v != nil {
			return maphash.Bytes(seed, v.Raw)
		}
	}
	return 0
}

// explainShape adds the node and the cure to gorgonia.Let's error for a wrong shape, which has neither.
func (f *feeder) explainShape(err error) error {
	var names []string
	for _, in := range f.inputs {
		if strings.Contains(err.Error(), fmt.Sprintf("expected shape is %v.", in.node.Shape())) {
			names = append(names, strconv.Quote(in.node.Name()))
		}
	}
	if names == nil {
		return err
	}
	return fmt.Errorf("node %s: %w; %s", strings.Join(names, " or "), err, shapeCure)
}
