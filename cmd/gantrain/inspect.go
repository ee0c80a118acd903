package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/internal/run"
)

func inspect(_ context.Context, args []string, stdout, _ io.Writer) error {
	flags := newFlagSet()
	asJSON := flags.Bool("json", false, "")
	r, err := openRun("inspect", flags, args)
	if err != nil {
		return err
	}
	if *asJSON {
		err = report(stdout, r, true)
	} else {
		err = describe(&forPerson{out: stdout}, r)
	}
	if closedPipe(err) {
		return nil
	}
	return err
}

func describe(out io.Writer, r *nashgan.Result) error {
	settings, err := listSettings(r)
	if err != nil {
		return err
	}
	text := headline(r) + field("State", state(r)) + verdicts(r) + field("Data", rows(r.Data))
	for j, kind := range r.Kinds() {
		text += field("", column(r.Data.Columns[j], kind))
	}
	if len(r.Data.Classes) > 0 {
		text += field("Classes", wrap(r.Data.Classes))
	}
	if rules := r.Rules(); rules != nil {
		text += field("Rules", wrap(rules))
	}
	if r.Version != "" {
		text += field("Build", fmt.Sprintf("%s, with the kernels %s", r.Version, r.Kernels))
	}
	_, err = io.WriteString(out, text+field("Settings", wrap(settings)))
	return err
}

func state(r *nashgan.Result) string {
	switch {
	case r.Steps == r.Config.Steps && summarisedSteps(r.Dir) == r.Steps:
		return "finished"
	case r.Steps == r.Config.Steps:
		return fmt.Sprintf("all its steps are taken, but its plots and summary are not\nwritten; -resume %s writes them", r.Dir)
	}
	text := fmt.Sprintf("at step %d of %d; -resume %s goes on", r.Steps, r.Config.Steps, r.Dir)
	if scored := r.History[len(r.History)-1].Step; scored < r.Steps {
		text += fmt.Sprintf("\nthe scores are of step %d", scored)
	}
	return text
}

// summarisedSteps returns the steps in a folder's summary, which a run writes last, or 0 if it has none.
func summarisedSteps(dir string) int {
	var summary struct{ Steps int }
	text, err := os.ReadFile(filepath.Join(dir, run.Summary))
	if err != nil || json.Unmarshal(text, &summary) != nil {
		return 0
	}
	return summary.Steps
}

func rows(d nashgan.DataInfo) string {
	text := fmt.Sprintf("%d training rows", d.TrainingRows)
	if d.Shape != nil {
		text += fmt.Sprintf(" of the shape %v", d.Shape)
	}
	if d.HeldOutRows > 0 {
		text += fmt.Sprintf(" and %d held out, fingerprint %.12s", d.HeldOutRows, d.Fingerprint)
	}
	if d.Path != "" {
		text += fmt.Sprintf(", from %q", d.Path)
	}
	return text
}

func column(c data.Column, kind string) string {
	if kind != "number" {
		return fmt.Sprintf("%q: %s", c.Name, kind)
	}
	if c.Constant() {
		return fmt.Sprintf("%q: always %v", c.Name, c.Mean)
	}
	text := fmt.Sprintf("%q: mean %.4g, deviation %.4g", c.Name, c.Mean, c.Deviation)
	if c.Whole {
		text += ", whole"
	}
	if c.NonNegative {
		text += ", never negative"
	}
	return text
}

// listSettings lists all that summary.json has under "config".
func listSettings(r *nashgan.Result) (list []string, err error) {
	text, err := json.Marshal(r)
	if err != nil {
		return nil, err
	}
	var summary struct{ Config map[string]json.RawMessage }
	if err := json.Unmarshal(text, &summary); err != nil {
		return nil, err
	}
	for _, key := range slices.Sorted(maps.Keys(summary.Config)) {
		if value := strings.ReplaceAll(string(summary.Config[key]), `"`, ""); value != "" {
			list = append(list, key+" "+value)
		}
	}
	return list, nil
}

// wrap joins items with commas, in lines that fit a terminal.
func wrap(items []string) string {
	const width = 66
	lines := []string{items[0]}
	for _, item := range items[1:] {
		if last := &lines[len(lines)-1]; len(*last)+len(item)+3 <= width {
			*last += ", " + item
		} else {
			lines = append(lines, item)
		}
	}
	return strings.Join(lines, ",\n")
}
