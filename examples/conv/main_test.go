package main

import (
	"bytes"
	"compress/gzip"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestTheGeneratorLearnsDigitsAndTheGridShowsThem(t *testing.T) {
	real, out := ok(drawDigits(200, 8)), filepath.Join(t.TempDir(), "grid.png")
	distance := func(steps int) float64 {
		return real.distance(ok(train(io.Discard, real, settings{steps: steps, out: out, seed: 1})))
	}
	if first, last := distance(1), distance(300); !(last < first/2) {
		t.Errorf("a sample is %.2f from the nearest image at first, and %.2f in the end", first, last)
	}
	if size := ok(png.Decode(bytes.NewReader(ok(os.ReadFile(out))))).Bounds().Size(); size.X != gridColumns*(cellSide+1) {
		t.Errorf("the grid is %v", size)
	}
}

func TestEachFormatGivesTheSameImagesOrNamesItsFault(t *testing.T) {
	idx := "\x00\x00\x08\x03\x00\x00\x00\x02\x00\x00\x00\x02\x00\x00\x00\x02" + "\x00\x01\x02\x04\x04\x02\x01\x00"
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	ok(io.WriteString(w, idx))
	ok(0, w.Close())
	read := func(name, content, label string) (images, error) {
		path := filepath.Join(t.TempDir(), name)
		ok(0, os.WriteFile(path, []byte(content), 0o666))
		return load(path, label)
	}
	const csv = "digit,a,b,c,d\r\n7,0,1,2,4\r\n9,4,2,1,0\r\n"
	blank := slices.Repeat([]float32{-1}, 10)
	want := images{4, 4, [][]float32{append([]float32{-1, -0.5, -1, -1, 0, 1}, blank...), append([]float32{1, 0, -1, -1, -0.5, -1}, blank...)}}
	for name, content := range map[string]string{"images-idx3-ubyte": idx, "images.gz": zipped.String(), "images.CSV": csv} {
		if got := ok(read(name, content, "digit")); !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives %v", name, got)
		}
	}
	for words, file := range map[string][2]string{
		"not that of labels": {"labels", "\x00\x00\x08\x01" + idx[4:]}, "download it again": {"short", idx[:20]},
		"end in .gz": {"zipped", zipped.String()}, "-label": {"labelled.csv", csv}, "all its pixels": {"blank", idx[:16] + strings.Repeat("\x00", 8)},
	} {
		if _, err := read(file[0], file[1], ""); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: got %v, want an error that says %q", file[0], err, words)
		}
	}
}
