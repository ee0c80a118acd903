package compare

import (
	"cmp"
	"encoding/json"
	"fmt"
	"path/filepath"

	"github.com/nashgan/nashgan/internal/run"
)

// The files of a comparison's folder, beside the folders of its runs.
const (
	comparisonFile  = "comparison.json"
	curvesFile      = "scores.png"
	densitiesFile   = "densities.png"
	calibrationFile = "calibration.json"
)

// OpenFolder takes dir for a comparison, so that no other writes there until it is released.
// It refuses a folder in which the results would replace an input, or a file that no comparison wrote.
func OpenFolder(dir string, inputs ...run.Input) (*run.Folder, error) {
	if run.Holds(dir) {
		return nil, fmt.Errorf("%q holds a single run; give the comparison a folder of its own", dir)
	}
	results := run.Output{Name: comparisonFile, Marks: []string{`"format_version"`, `"groups"`, `"verdicts"`}}
	return run.OpenFor(dir, []run.Output{results, run.PNG(curvesFile), run.PNG(densitiesFile)}, inputs...)
}

// Write puts the plots and the JSON in a folder, in the place of an earlier comparison's.
func (c *Comparison) Write(folder *run.Folder) (err error) {
	var files []run.File
	c.plots = nil
	if len(c.groups) > 0 {
		curves, curvesErr := c.curvesPNG()
		densities, err := c.densitiesPNG()
		if err := cmp.Or(curvesErr, err); err != nil {
			return err
		}
		files = []run.File{{Name: curvesFile, Data: curves}, {Name: densitiesFile, Data: densities}}
		c.plots = []string{filepath.Join(folder.Dir(), curvesFile), filepath.Join(folder.Dir(), densitiesFile)}
	}
	// The plots show the runs' own.
	for _, r := range c.runs {
		err = cmp.Or(err, folder.Add(run.Bounds(filepath.Join(r.Dir, cmp.Or(r.data.kind.Plot, run.DensityPlot)))...))
	}
	text, jsonErr := c.JSON()
	if err = cmp.Or(err, jsonErr); err == nil {
		// The JSON goes first, since the plots are known for ours only beside it.
		err = folder.Write(append([]run.File{{Name: comparisonFile, Data: text}}, files...)...)
	}
	if err != nil {
		c.plots = nil
	}
	return err
}

func indented(value any) ([]byte, error) {
	text, err := json.MarshalIndent(value, "", "  ")
	return append(text, '\n'), err
}
