package run

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
)

// Output describes a file that we write, so that a user's file of the same name is never taken for it.
type Output struct {
	Name string
	// Marks are strings that our file always has near its start.
	Marks []string
	// Generic says that others' files have the same marks, as all PNGs do. Such a file is ours only beside one that is not generic.
	Generic bool
	// Lines is the least number of lines that our file has.
	Lines int
}

// PNG describes a plot.
func PNG(name string) Output { return Output{Name: name, Marks: []string{"\x89PNG"}, Generic: true} }

// SampleRows is the number of draws in a run's samples.
const SampleRows = 10000

// runOutputs has the summary first, since that must be the first to go when a run is replaced.
func runOutputs() []Output {
	return []Output{
		{Name: Summary, Marks: []string{`"format_version"`, `"hvps"`, `"algo"`}},
		{Name: Samples, Generic: true, Lines: SampleRows},
		{Name: Metrics, Marks: []string{"step,seconds,hvps,"}},
		PNG(DensityPlot), PNG(SamplesPlot), PNG(NearestPlot), PNG(ProgressPlot),
		{Name: Events, Generic: true},
		{Name: Checkpoint, Marks: []string{`"nashgan checkpoint"`}},
	}
}

// Holds reports whether dir has a file that a run wrote.
func Holds(dir string) bool { return vouchedFor(dir, runOutputs()) }

func vouchedFor(dir string, outputs []Output) bool {
	return slices.ContainsFunc(outputs, func(o Output) bool { return !o.Generic && o.matches(dir) })
}

func (o Output) matches(dir string) bool {
	const start = 16 << 20
	path := filepath.Join(dir, o.Name)
	// Opening a pipe would block.
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, start))
	lacks := func(mark string) bool { return !bytes.Contains(content, []byte(mark)) }
	longEnough := len(content) == start || bytes.Count(content, []byte("\n")) >= o.Lines
	return err == nil && longEnough && !slices.ContainsFunc(o.Marks, lacks)
}

// CheckReplaceable refuses a folder in which writing the outputs would replace one of the
// inputs, or a file that we didn't write. An empty file has nothing to lose.
func CheckReplaceable(dir string, outputs []Output, inputs ...Input) error {
	if err := checkInputs(dir, outputs, inputs); err != nil {
		return err
	}
	for _, o := range outputs {
		info, err := os.Lstat(filepath.Join(dir, o.Name))
		if err != nil || isEmptyFile(info) {
			continue
		}
		if !o.matches(dir) || o.Generic && !vouchedFor(dir, outputs) {
			return notOurs(dir, o.Name)
		}
	}
	return nil
}

func checkInputs(dir string, outputs []Output, inputs []Input) error {
	for _, o := range outputs {
		path := filepath.Join(dir, o.Name)
		info, err := os.Stat(path)
		if err == nil && slices.ContainsFunc(inputs, func(in Input) bool { return !in.replaceable && os.SameFile(info, in.info) }) {
			return fmt.Errorf("%q is the data, and an output of that name would replace it; choose another folder, or move the file", path)
		}
	}
	return nil
}

// Add takes more inputs, and refuses one that the folder's run would replace.
func (f *Folder) Add(inputs ...Input) error {
	f.inputs = append(f.inputs, inputs...)
	return cmp.Or(checkInputs(f.dir, f.outputs, inputs), checkInputs(f.Dir(), f.outputs, inputs))
}

// checkHiddenNames refuses a folder in which our lock or staging folder, which we remove, is something else.
func checkHiddenNames(dir string) error {
	if info, err := os.Lstat(filepath.Join(dir, lockName)); err == nil && !isEmptyFile(info) {
		return notOurs(dir, lockName)
	}
	staging := filepath.Join(dir, stagingName)
	if _, err := os.Lstat(staging); err != nil {
		return nil
	}
	entries, err := os.ReadDir(staging)
	foreign := func(e os.DirEntry) bool {
		return !e.Type().IsRegular() || !slices.Contains([]string{".json", ".png", ".csv", ".safetensors", filepath.Ext(Events)}, filepath.Ext(e.Name()))
	}
	// The process that holds the folder may have just removed it.
	if err != nil && !os.IsNotExist(err) || slices.ContainsFunc(entries, foreign) {
		return notOurs(dir, stagingName)
	}
	return nil
}

func isEmptyFile(info os.FileInfo) bool { return info.Mode().IsRegular() && info.Size() == 0 }

func notOurs(dir, name string) error {
	return fmt.Errorf("%q has a %s that gantrain didn't write, and needs that name; choose another folder, or move the file", dir, name)
}
