package adversarial

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/nashgan/nashgan/internal/run/tensorfile"
	"github.com/nashgan/nashgan/optim"
)

const (
	// pointName is that of z in an optim.State.
	pointName = "z"
	// startName is that of the point that the adaptive step decays toward.
	startName = "second.start"
	// optimizerPrefix starts the name of each of the state's other vectors in a file.
	optimizerPrefix  = "optimizer/"
	ruleKey, stepKey = "rule", "step"
	// paperTensor marks a file of the rule "second-paper", which was once called "second".
	paperTensor = optimizerPrefix + "second.shifts"
	// averageName is that of the tensor with the average of z.
	averageName = "average"
)

// Version 2 adds the average of the weights, and the adaptive step.
func fileFormat() tensorfile.Format { return tensorfile.Format{Name: "nashgan stepper", Version: 2} }

// Save writes the weights, their average, the count of steps and the optimizer's memory, as a
// safetensors file. The settings and the position in the data are not in it.
func (s *Stepper) Save(w io.Writer) error {
	if err := s.save(w); err != nil {
		return named(fmt.Errorf("saving: %w", err))
	}
	return nil
}

func (s *Stepper) save(w io.Writer) error {
	if err := s.adopt(); err != nil {
		return err
	}
	state := s.optimizer.State()
	file := tensorfile.File{Metadata: map[string]string{ruleKey: s.rule(), stepKey: strconv.Itoa(state.Step)}, Tensors: map[string]tensorfile.Tensor{}}
	for _, w := range s.weights {
		file.Tensors[w.key] = tensorfile.Tensor{Shape: w.node.Shape(), Values: state.Vectors[pointName][w.from:w.to]}
	}
	file.Tensors[averageName] = tensorfile.Vector(s.average)
	delete(state.Vectors, pointName)
	for name, values := range state.Vectors {
		file.Tensors[optimizerPrefix+name] = tensorfile.Vector(values)
	}
	data, err := fileFormat().Encode(file)
	if err == nil {
		_, err = w.Write(data)
	}
	return err
}

// Restore reads all of r, which holds what Save wrote, and puts the weights into the
// nodes. The nodes' names, order and shapes, the rule and the scaler must be those
// of the Stepper that saved; the rates may differ. A Stepper with the default settings goes on under
// the default of the release that wrote the file. If it fails, it changes nothing.
func (s *Stepper) Restore(r io.Reader) error {
	if err := s.restore(r); err != nil {
		return named(fmt.Errorf("restoring: %w", err))
	}
	return nil
}

func (s *Stepper) restore(r io.Reader) error {
	if s.stepping {
		return errStepping
	}
	file, err := fileFormat().Read(r)
	if err != nil {
		return err
	}
	average, hasAverage := file.Tensors[averageName]
	delete(file.Tensors, averageName)
	settings := s.settings
	if _, isPaper := file.Tensors[paperTensor]; isPaper && strings.HasPrefix(s.rule(), "second") {
		settings.Rule, file.Metadata[ruleKey] = "second-paper", s.rule()
	}
	state, err := s.stateIn(file)
	if err != nil {
		return err
	}
	if !hasAverage {
		average.Values = state.Vectors[pointName]
	}
	if len(average.Values) != len(s.average) || !s.fits(average.Values) {
		return fmt.Errorf("the file is corrupt: its tensor %q must hold %d finite numbers", averageName, len(s.average))
	}
	optimizer, err := optim.NewOptimizer(s.played, s.optimizer.Z(), &settings)
	if err != nil {
		return err
	}
	if err := optimizer.Restore(state); err != nil {
		return err
	}
	if err := s.show(optimizer.Z()); err != nil {
		return err
	}
	s.optimizer = optimizer
	s.steps, s.average, s.showsAverage = state.Step, average.Values, false
	return nil
}

// fits reports whether the values are finite in the nodes' dtype.
func (s *Stepper) fits(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(0 * s.rounded(v)) })
}

// stateIn takes a file apart, and checks its weights against the nodes.
func (s *Stepper) stateIn(file tensorfile.File) (state optim.State, err error) {
	const cure = "restore it into the model that saved it, with the same names and order of nodes"
	if rule := file.Metadata[ruleKey]; rule != s.rule() {
		return state, fmt.Errorf("the file is from the rule %.40q, and this Stepper's is %q; give it the file's rule", rule, s.rule())
	}
	if state.Step, err = strconv.Atoi(file.Metadata[stepKey]); err != nil {
		return state, fmt.Errorf("the file is corrupt: its step is %.40q", file.Metadata[stepKey])
	}
	var z []float64
	for _, w := range s.weights {
		switch t, found := file.Tensors[w.key]; {
		case !found:
			return state, fmt.Errorf("the file has no tensor %q for node %q; %s", w.key, w.node.Name(), cure)
		case !slices.Equal(t.Shape, w.node.Shape()):
			return state, fmt.Errorf("node %q has shape %v, but %v in the file; %s", w.node.Name(), []int(w.node.Shape()), t.Shape, cure)
		case !s.fits(t.Values):
			return state, fmt.Errorf("the file's weights for node %q are %w in %v; restore an earlier file", w.node.Name(), optim.ErrNotFinite, w.node.Dtype())
		default:
			z = append(z, t.Values...)
			delete(file.Tensors, w.key)
		}
	}
	state.Vectors = map[string][]float64{pointName: z}
	for _, key := range slices.Sorted(maps.Keys(file.Tensors)) {
		name, isMemory := strings.CutPrefix(key, optimizerPrefix)
		if !isMemory || name == pointName {
			return state, fmt.Errorf("the file has a tensor %.80q that no node takes; %s", key, cure)
		}
		state.Vectors[name] = file.Tensors[key].Values
	}
	return state, nil
}
