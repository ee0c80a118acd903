// Package examples_test compiles and runs the Go listings of the docs. The examples are the commands in the folders beside it.
package examples_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nashgan/nashgan/optim"
)

func ok[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func read(name string) string { return strings.ReplaceAll(string(ok(os.ReadFile(name))), "\r\n", "\n") }

// listing is a block of Go, and the page and line where it starts.
type listing struct{ place, code string }

func listings() (all []listing) {
	for _, page := range append(ok(filepath.Glob("../docs/*.md")), "../README.md") {
		text := read(page)
		for _, at := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatchIndex(text, -1) {
			place := fmt.Sprintf("%s:%d", filepath.Base(page), 1+strings.Count(text[:at[2]], "\n"))
			all = append(all, listing{place, text[at[2]:at[3]]})
		}
	}
	return all
}

// isExcerpt reports whether the listing quotes functions of an example, whose own test runs them.
func (l listing) isExcerpt() bool {
	return strings.HasPrefix(l.code, "func ") &&
		slices.ContainsFunc(ok(filepath.Glob("*/*.go")), func(name string) bool { return strings.Contains(read(name), l.code) })
}

// asFunction makes a fragment into a function that uses all that it declares, and returns each error that it gets.
func (l listing) asFunction() (string, error) {
	code := "func() error {\n//line " + l.place + "\n" + regexp.MustCompile(`(?m)^import .*`).ReplaceAllString(l.code, "") + "return nil\n}"
	function, err := parser.ParseExprFrom(token.NewFileSet(), "", code, 0)
	if err != nil {
		return "", err
	}
	for _, statement := range slices.Backward(function.(*ast.FuncLit).Body.List) {
		from, to := statement.Pos()-1, statement.End()-1
		switch s := statement.(type) {
		case *ast.AssignStmt:
			for _, left := range s.Lhs {
				if name := fmt.Sprint(left); name == "err" {
					code = code[:to] + "; if err != nil { return err }" + code[to:]
				} else if s.Tok == token.DEFINE && name != "_" {
					code = code[:to] + "; _ = " + name + code[to:]
				}
			}
		case *ast.ExprStmt:
			if _, isCall := s.X.(*ast.CallExpr); !isCall {
				code = code[:from] + "_ = " + code[from:]
			}
		}
	}
	return code, nil
}

// The listings make one program, in a module of its own as a user's would be: Gorgonia
// panics at start-up unless our go.mod's requirement of assume-no-moving-gc reaches that module.
func TestTheDocsListingsCompileAndRun(t *testing.T) {
	files := map[string]string{"main.go": strings.TrimPrefix(read("listings_harness.go"), "//go:build ignore\n"), "go.sum": read("../go.sum")}
	for i, l := range listings() {
		switch {
		case l.isExcerpt():
		case strings.Contains(l.code, "package main\n"):
			files[fmt.Sprintf("program%d/main.go", i)] = "//line " + l.place + "\n" + strings.Replace(l.code, "package main\n", "package program\n", 1) + "var Main = main\n"
			files[fmt.Sprintf("program%d.go", i)] = fmt.Sprintf("package main\nimport \"listings/program%d\"\n"+
				"func init() { add(%q, func() error { program.Main(); return nil }) }\n", i, l.place)
		default:
			function, err := l.asFunction()
			if err != nil {
				t.Fatalf("a listing must be a program, statements, or functions that an example has word for word: %v", err)
			}
			// One variable can't be each kind of file that a listing reads from it.
			if regexp.MustCompile(`\(file\b`).MatchString(l.code) {
				files["main.go"] += fmt.Sprintf("var _ = %s\n", function)
			} else {
				files["main.go"] += fmt.Sprintf("func init() { add(%q, %s) }\n", l.place, function)
			}
		}
	}
	dir := t.TempDir()
	for name, text := range files {
		ok(0, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
		ok(0, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
	var out []byte
	// -mod=mod stands for go mod tidy, which would download the tests of every dependency.
	for _, args := range [][]string{
		{"mod", "init", "listings"},
		{"mod", "edit", "-require", "github.com/nashgan/nashgan@v0.0.0", "-replace", "github.com/nashgan/nashgan=" + ok(filepath.Abs(".."))},
		{"run", "-mod=mod", "."},
	} {
		command := exec.CommandContext(t.Context(), "go", args...)
		command.Dir, command.Env = dir, append(os.Environ(), "GOWORK=off")
		var complaints strings.Builder
		var err error
		command.Stderr = &complaints
		if out, err = command.Output(); err != nil {
			t.Fatalf("go %s: %v\n%s\nlistings_harness.go has the names and the files that a fragment may take as given.", args[0], err, &complaints)
		}
	}
	if want := "mean 1.0, deviation 0.5\n"; !strings.Contains(string(out), want) {
		t.Errorf("the guide's program didn't print %q", want)
	}
}

func TestTheGuideShowsTheSmallestExampleAndEveryRule(t *testing.T) {
	guide := read("../docs/own-model.md")
	if !strings.Contains(guide, read("minimal/main.go")) {
		t.Error("the guide's program differs from minimal/main.go")
	}
	for _, rule := range optim.Rules() {
		if !strings.Contains(guide, "| `"+rule+"` |") {
			t.Errorf("the guide's table of rules lacks %s", rule)
		}
	}
}
