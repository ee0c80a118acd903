package main

import (
	"context"
	"errors"
	"fmt"
	"io"
)

func export(_ context.Context, args []string, _, stderr io.Writer) error {
	flags := newFlagSet()
	out, overwrite := flags.String("out", "", ""), flags.Bool("overwrite", false, "")
	r, err := openRun("export", flags, args)
	if err != nil {
		return err
	} else if *out == "" {
		return wrongCall{errors.New("export needs the name of a file; for example: gantrain export -out model.onnx " + r.Dir)}
	}
	if err := checkTrained(r, stderr); err != nil {
		return err
	}
	if err := r.ExportONNX(*out, *overwrite); err != nil {
		return fmt.Errorf("exporting failed: %w", err)
	}
	return nil
}
