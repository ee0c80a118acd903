package run

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Input is a file that a run is made from. The run never replaces it, and its own files are no more readable.
type Input struct {
	info os.FileInfo
	// path has no links, and is empty for standard input.
	path string
	// replaceable says that it only bounds who may read the run.
	replaceable bool
}

// Inputs passes over a file that can't be found, since reading it will report that.
func Inputs(paths ...string) (inputs []Input) {
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			inputs = append(inputs, Input{info: info, path: resolved(path)})
		}
	}
	return inputs
}

// Bounds is Inputs for files that the run may replace, such as the checkpoint that it starts from.
func Bounds(paths ...string) []Input {
	inputs := Inputs(paths...)
	for i := range inputs {
		inputs[i].replaceable = true
	}
	return inputs
}

// Stdin returns standard input, which may be a file. A pipe is readable by its owner alone.
func Stdin() []Input {
	info, err := os.Stdin.Stat()
	if err != nil {
		return nil
	}
	return []Input{{info: info}}
}

func resolved(path string) string {
	path, _ = filepath.Abs(path)
	path, _ = filepath.EvalSymlinks(path)
	return path
}

// Modes before the umask. A group that may read the data need not be the group of a new file, so there is none between.
const (
	public  fs.FileMode = 0o666
	private fs.FileMode = 0o600
)

// modeIn returns the mode of files in dir that are made from the inputs.
func modeIn(dir string, inputs []Input) fs.FileMode {
	dir = resolved(dir) + string(filepath.Separator)
	for _, in := range inputs {
		if in.info.Mode()&0o044 != 0o044 {
			return private
		}
		// A closed folder guards the data too, unless it also guards dir.
		for above := filepath.Dir(in.path); above != filepath.Dir(above); above = filepath.Dir(above) {
			info, err := os.Stat(above)
			if err == nil && info.Mode()&0o011 != 0o011 && !strings.HasPrefix(dir, above+string(filepath.Separator)) {
				return private
			}
		}
	}
	return public
}

// FilesIn returns those of the run in dir, which may be empty.
func FilesIn(dir string) (inputs []Input) {
	for _, o := range runOutputs() {
		if dir != "" {
			inputs = append(inputs, Inputs(filepath.Join(dir, o.Name))...)
		}
	}
	return inputs
}
