package main

import (
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/nashgan/nashgan/internal/kind/table/tabular"
)

func isTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// forPerson writes whole lines of text that may come from a file, with its control characters spelled out, since a terminal would obey them.
type forPerson struct {
	out io.Writer
	// rest is the start of a line, which may end in the middle of a letter.
	rest string
}

func (w *forPerson) Write(text []byte) (int, error) {
	lines := strings.Split(w.rest+string(text), "\n")
	w.rest, lines[len(lines)-1] = lines[len(lines)-1], ""
	for i, line := range lines {
		lines[i] = tabular.Printable(line)
	}
	_, err := io.WriteString(w.out, strings.Join(lines, "\n"))
	return len(text), err
}
