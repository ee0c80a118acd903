package image

import (
	"bufio"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"

	"github.com/nashgan/nashgan/internal/kind"
	"github.com/nashgan/nashgan/internal/npy"
	"github.com/nashgan/nashgan/internal/settings"
)

// label gives classes to so many images. files has their paths in a folder, or is nil.
func (a *album) label(s settings.Settings, count int, files []string) (err error) {
	var names []string
	switch s.Labels {
	case settings.NoLabels:
	case "":
		names = subfolders(files, s.Notify)
	default:
		if names, err = readLabels(s.Labels, count, files); err != nil {
			return settings.Errorf("labels", "%s: %v", s.Labels, err)
		}
	}
	classes := slices.Compact(slices.Sorted(slices.Values(names)))
	if len(classes) > mostClasses {
		return settings.Errorf("labels", "there are %d classes, and the limit is %d; merge some, or give -labels %s", len(classes), mostClasses, settings.NoLabels)
	} else if len(classes) < 2 {
		return nil
	}
	a.classes = classes
	for _, name := range names {
		label, _ := slices.BinarySearch(classes, name)
		a.labels = append(a.labels, label)
	}
	if lone := slices.Index(a.newCodec().counts, 1); lone >= 0 {
		s.Notify(fmt.Sprintf("of %d classes, %.60q has a single image, which its samples may copy; check its spelling", len(classes), classes[lone]))
	}
	return nil
}

// subfolders names each file's class by its folder, at the first depth where those differ. It returns nil if they give no classes.
func subfolders(files []string, notify func(string)) []string {
	rests := slices.Clone(files)
	for len(files) > 0 {
		names, outside := make([]string, len(files)), 0
		for i, rest := range rests {
			if names[i], rests[i], _ = strings.Cut(rest, string(filepath.Separator)); rests[i] == "" {
				outside++
			}
		}
		if outside > 0 {
			if outside < len(files) {
				notify(fmt.Sprintf("the subfolders give no classes, since %d of the images are in none", outside))
			}
			break
		}
		if slices.Min(names) != slices.Max(names) {
			return names
		}
	}
	return nil
}

func readLabels(name string, count int, files []string) (labels []string, err error) {
	if _, err := os.Stat(name); err != nil {
		return nil, fmt.Errorf("it can't be opened (%w); name a file of labels, or give -labels %s", errors.Unwrap(err), settings.NoLabels)
	}
	file := kind.Open(context.Background(), name)
	defer file.Close()
	in := bufio.NewReader(file)
	if isIDX(in) || startsWith(in, npy.Magic) {
		return readNumberedLabels(in, count)
	}
	return readNamedLabels(in, count, files)
}

func readNumberedLabels(in *bufio.Reader, count int) (labels []string, err error) {
	header := npy.Header{Type: "u1"}
	if isIDX(in) {
		header.Shape, err = readIDXHeader(in)
	} else {
		header, err = npy.ReadHeader(in)
	}
	if err != nil {
		return nil, err
	}
	if !slices.Equal(header.Shape, []int{count}) && !slices.Equal(header.Shape, []int{count, 1}) {
		return nil, fmt.Errorf("it has the shape %v; give one label for each of the %d images", header.Shape, count)
	}
	numbers, err := header.Read(in, count)
	if err != nil {
		return nil, fmt.Errorf("it is cut short or corrupt (%w); copy it again", err)
	}
	for i, x := range numbers {
		if x != math.Trunc(x) {
			return nil, fmt.Errorf("label %d is %v; a class is a whole number", i+1, x)
		}
		labels = append(labels, strconv.FormatFloat(x, 'f', -1, 64))
	}
	return labels, nil
}

// readNamedLabels takes a label on each line, or for a folder also lines of a file's name and its label. Either may have a header.
func readNamedLabels(in io.Reader, count int, files []string) (labels []string, err error) {
	records, err := readRecords(in)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w; give a label on each line, or lines of FILE,LABEL", err)
	case len(records) > 0 && len(records[0]) == 2 && files != nil:
		return labelsByFile(records, files)
	case len(records) > 0 && len(records[0]) > 1:
		return nil, fmt.Errorf("it has %d columns; give a label on each line, or for a folder lines of FILE,LABEL", len(records[0]))
	}
	for _, record := range records {
		labels = append(labels, strings.TrimSpace(record[0]))
	}
	// A first line that comes again is a label, and dropping it would shift all others.
	if len(labels) == count+1 && !slices.Contains(labels[1:], labels[0]) {
		labels = labels[1:]
	}
	if len(labels) != count {
		return nil, fmt.Errorf("it has %d labels; give one for each of the %d images", len(labels), count)
	}
	return labels, nil
}

// readRecords drops empty rows. Commas part the cells, unless every line has a tab or a semicolon.
func readRecords(in io.Reader) ([][]string, error) {
	const mostText = 1 << 28
	text, err := io.ReadAll(transform.NewReader(io.LimitReader(in, mostText), unicode.BOMOverride(unicode.UTF8.NewDecoder())))
	if err != nil {
		return nil, err
	}
	lines := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	lines = slices.DeleteFunc(lines, func(line string) bool { return strings.Trim(line, " \t;,") == "" })
	for i, line := range lines {
		lines[i] = norm.NFC.String(strings.TrimRight(strings.TrimSpace(line), ";,"))
	}
	reader := csv.NewReader(strings.NewReader(strings.Join(lines, "\n")))
	for _, separator := range ";\t" {
		if !slices.ContainsFunc(lines, func(line string) bool { return !strings.ContainsRune(line, separator) }) {
			reader.Comma = separator
		}
	}
	reader.TrimLeadingSpace = reader.Comma != '\t'
	return reader.ReadAll()
}

func labelsByFile(records [][]string, files []string) (labels []string, err error) {
	labelOf := map[string]string{}
	for _, record := range records {
		file, label := path.Clean(filepath.ToSlash(strings.TrimSpace(record[0]))), strings.TrimSpace(record[1])
		if earlier, found := labelOf[file]; found && earlier != label {
			return nil, fmt.Errorf("it gives %q the labels %q and %q; keep one", file, earlier, label)
		}
		labelOf[file] = label
	}
	for _, file := range files {
		label := labelOf[norm.NFC.String(filepath.ToSlash(file))]
		if label == "" {
			return nil, fmt.Errorf("it has no label for %q; add a line with that path and its label", filepath.ToSlash(file))
		}
		labels = append(labels, label)
	}
	return labels, nil
}
