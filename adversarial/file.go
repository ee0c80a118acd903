package adversarial

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/nashgan/nashgan/internal/run/carry"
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
	// averageName is that of the tensor with the average of z.
	averageName = "average"
	// These tensors have the running statistics, in the order of hvp.Statistics, and their average. A graph without a BatchNorm has neither.
	statisticsName, averageStatisticsName = "statistics", "average statistics"
)

// Save writes the weights, the running statistics, their averages, the count of steps and the optimizer's memory, as a
// safetensors file. The settings and the position in the data are not in it.
func (s *Stepper) Save(w io.Writer) (err error) {
	defer prefix(&err, "adversarial: saving")
	if isNil(w) {
		return errors.New("the writer is nil; pass a file or a buffer")
	}
	if err := s.adopt(); err != nil {
		return err
	}
	state := s.optimizer.State()
	file := tensorfile.File{Metadata: map[string]string{ruleKey: s.rule(), stepKey: strconv.Itoa(state.Step)}, Tensors: map[string]tensorfile.Tensor{}}
	for _, w := range s.weights {
		file.Tensors[w.key] = tensorfile.Tensor{Shape: w.node.Shape(), Values: state.Vectors[pointName][w.from:w.to]}
	}
	file.Tensors[averageName] = tensorfile.Vector(s.average)
	if len(s.statistics.trained) > 0 {
		file.Tensors[statisticsName], file.Tensors[averageStatisticsName] = tensorfile.Vector(s.statistics.trained), tensorfile.Vector(s.statistics.average)
	}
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
// of the Stepper that saved; the rates may differ. If it fails, it changes nothing.
//
// A file of an earlier release goes on under today's default, with what is of use in the optimizer's memory. It has no
// running statistics, so Restore calls the batch function to measure them. [Stepper.Warnings] reports both.
func (s *Stepper) Restore(r io.Reader) (err error) {
	defer prefix(&err, "adversarial: restoring")
	if s.stepping {
		return errStepping
	}
	if isNil(r) {
		return errors.New("the reader is nil; pass a file or a buffer that holds what Save wrote")
	}
	file, err := fileFormat().Read(r)
	if err != nil {
		return err
	}
	isEarlier, sizes := file.Metadata[earlierKey] != "", map[string]int{averageName: len(s.average)}
	if !isEarlier {
		sizes[statisticsName], sizes[averageStatisticsName] = len(s.statistics.trained), len(s.statistics.trained)
	}
	vectors := map[string][]float64{}
	for name := range sizes {
		vectors[name] = file.Tensors[name].Values
		delete(file.Tensors, name)
	}
	state, err := s.stateIn(file)
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(sizes)) {
		if len(vectors[name]) != sizes[name] || !s.fits(vectors[name]) {
			return fmt.Errorf("the file's tensor %q must hold %d finite numbers; restore it into the model that saved it", name, sizes[name])
		}
	}
	optimizer, err := optim.NewOptimizer(s.played, s.optimizer.Z(), &s.settings)
	if err != nil {
		return err
	}
	var warnings []string
	err = optimizer.Restore(state)
	if err != nil && isEarlier && !errors.Is(err, optim.ErrNotFinite) {
		err = optimizer.Restore(carry.Over(state, optimizer.State()))
		warnings = append(warnings, fmt.Sprintf("the file is from an earlier release, which ran another form of the rule %q; "+
			"the run goes on under today's, and the optimizer starts anew where its memory has no meaning there", s.rule()))
	}
	if err != nil {
		return err
	}
	s.statistics.adopt()
	if err := s.show(optimizer.Z()); err != nil {
		return err
	}
	s.optimizer, s.fileWarnings, s.travelling = optimizer, warnings, false
	s.steps, s.average, s.showsAverage = state.Step, vectors[averageName], false
	copy(s.statistics.trained, vectors[statisticsName])
	copy(s.statistics.average, vectors[averageStatisticsName])
	s.statistics.show(s.statistics.trained)
	if isEarlier && len(s.statistics.trained) > 0 {
		s.fileWarnings = append(s.fileWarnings, s.measureStatistics())
	}
	return nil
}

// isNil also sees a nil pointer inside an interface.
func isNil(x any) bool {
	v := reflect.ValueOf(x)
	return !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil()
}

// fits reports whether the values are finite in the nodes' dtype.
func (s *Stepper) fits(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(0 * s.rounded(v)) })
}

// stateIn takes a file apart, and checks its weights against the nodes.
func (s *Stepper) stateIn(file tensorfile.File) (state optim.State, err error) {
	const cure = "restore it into the model that saved it, with the same names and order of nodes"
	if rule := file.Metadata[ruleKey]; rule != s.rule() && file.Metadata[formerRuleKey] != s.rule() {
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
